package metrics

import "github.com/prometheus/client_golang/prometheus"

var (
	networkNodes  = gauge("network_nodes", "Size of a network: its answering nodes and their leaves. Absent while unknown.", "network")
	networkLow    = gauge("network_nodes_low", "Lower end of the size's range.", "network")
	networkHigh   = gauge("network_nodes_high", "Upper end of the size's range. Absent if only a lower bound is known.", "network")
	chainNodes    = gauge("chain_nodes", "Answering nodes of one of the chains that share a network. Small unknown chains are summed as other.", "network", "chain", "name")
	chainLow      = gauge("chain_nodes_low", "Lower end of the range of a chain's size.", "network", "chain", "name")
	chainHigh     = gauge("chain_nodes_high", "Upper end of the range of a chain's size. Absent if only a lower bound is known.", "network", "chain", "name")
	sizeBasis     = gauge("network_size_basis", "Always 1. The label tells what the size's range means.", "network", "basis")
	sizeWarning   = gauge("network_size_warning", "1 for each reason why the size may be wrong.", "network", "code")
	sizeTime      = gauge("network_size_timestamp_seconds", "When the size was measured.", "network")
	crawlInterval = gauge("crawl_interval_seconds", "Time from one scheduled crawl to the next.", "network")
	crawlFailing  = gauge("crawl_failing", "1 while the latest scheduled crawl is a failed one.", "network")
	crawlOutage   = gauge("crawl_outage", "1 from when nodes that had answered all stopped, until a crawl succeeds.", "network")

	censusClients   = gauge("census_client_nodes", "Up nodes by client. Clients that horizond does not know are other.", "network", "client")
	censusCountries = gauge("census_country_nodes", "Up nodes in the largest countries, by ISO code. The rest are other or unknown.", "network", "country")
	censusChanges   = gauge("census_daily_changes", "Nodes that joined or left in the latest 24 hours.", "network", "change")
	censusSession   = gauge("census_median_session_seconds", "Median length of a session. Absent until enough have ended.", "network")

	buildInfo = gauge("build_info", "Always 1. The labels tell the build.", "version", "go_version")

	hopDirect   = gauge("hop_direct_peers", "Distinct peers that this node saw itself, at one hop.", "hop", "field")
	hopReported = gauge("hop_reported_peers", "Sum of the links' latest Horizon Pongs, at one hop.", "hop", "field")
	direct      = gauge("direct_peers", "Distinct peers that this node saw itself.", "field")
	reported    = gauge("reported_peers", "Sum of the links' latest Horizon Pongs. A peer counts once for each link that sees it.", "field")
	atLeast     = gauge("at_least_peers", "The larger of the direct total and the largest total that one link reports.", "field")
	horizon     = gauge("horizon_peers", "The larger of the direct and the reported total.", "field")
	saturated   = gauge("saturated", "1 while a limit makes the direct counts too low.")

	hsepNodes = gauge("hsep_nodes", "Nodes within a number of hops, as HSEP tells.", "hop")
	hsepFiles = gauge("hsep_files", "Shared files within a number of hops, as HSEP tells.", "hop")
	hsepBytes = gauge("hsep_bytes", "Size of the shared files within a number of hops, as HSEP tells.", "hop")

	links         = gauge("links", "Open links.")
	linksByKind   = gauge("links_by_kind", "Open links of one kind. The kinds overlap.", "kind")
	linksByClient = gauge("links_by_client", "Open links by the client that their user agent names.", "client")
	firewalled    = gauge("firewalled", "1 if a connect-back test failed, 0 if it succeeded. Absent until then.", "protocol")

	loopLinks    = gauge("loop_links", "Open links on one event loop.", "loop")
	messages     = counter("messages_total", "Gnutella messages.", "loop", "direction", "type")
	messageBytes = counter("message_bytes_total", "Bytes of Gnutella messages, before compression.", "loop", "direction", "type")
	drops        = counter("drops_total", "What was refused, dropped or closed.", "reason")

	poolPeers  = gauge("pool_peers", "Cached peers at all hops.")
	poolByFlag = gauge("pool_peers_by_flag", "Cached peers that have a flag.", "flag")

	networkFigure = gauge("network_figure", "A live figure of another protocol, such as its peers or users.", "network", "figure")
	networkDrops  = counter("network_drops_total", "What the service for another protocol refused.", "network", "reason")

	crawlNodes      = gauge("crawl_nodes", "Nodes of the latest crawl. Discovered includes all, and reachable includes busy.", "network", "status")
	crawlTransports = gauge("crawl_transport_nodes", "Nodes that answered the latest crawl, by kind of address.", "network", "transport")
	crawlErrors     = gauge("crawl_errors", "Failed visits of the latest crawl.", "network", "class")
	crawlEdges      = gauge("crawl_edges", "Connected pairs of nodes in the latest crawl.", "network")
	crawlDuration   = gauge("crawl_duration_seconds", "How long the latest crawl took.", "network")
	crawlTime       = gauge("crawl_end_timestamp_seconds", "When the latest crawl ended.", "network")
	crawlEstimate   = gauge("crawl_estimate_nodes", "Reachable nodes as the latest crawl estimates them, with the 95% interval.", "network", "bound")

	fleetConnected = gauge("fleet_connected", "1 while NATS is in reach.")
	fleetMembers   = gauge("fleet_members", "Members of the fleet, this one included.")
	fleetNodes     = gauge("fleet_nodes", "Distinct peers that the members see between them, estimated.")
	memberNodes    = gauge("fleet_member_nodes", "Distinct peers that one member sees.", "member")
	memberLinks    = gauge("fleet_member_links", "Open links of one member.", "member")

	storageFailing  = gauge("storage_failing", "1 while a file cannot be saved.", "file")
	storageSetAside = counter("storage_set_aside_total", "Damaged files that were renamed.", "file")
)

type family struct {
	desc *prometheus.Desc
	kind prometheus.ValueType
}

func gauge(name, help string, labels ...string) family {
	return family{prometheus.NewDesc("horizond_"+name, help, labels, nil), prometheus.GaugeValue}
}

func counter(name, help string, labels ...string) family {
	return family{gauge(name, help, labels...).desc, prometheus.CounterValue}
}
