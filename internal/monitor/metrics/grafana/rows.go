package main

import (
	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

type panel = cog.Builder[dashboard.Panel]

const overlap = "The links' views overlap, so the horizon counts a peer once for each link that sees it."

// namedChains gives a chain that has no name its ID as one.
const namedChains = `horizond_chain_nodes{SERVER, name!=""} or label_replace(horizond_chain_nodes{SERVER, name=""}, "name", "$1", "chain", "(.*)")`

var rows = []struct {
	title  string
	panels []panel
}{
	{"All networks", []panel{
		bars("Nodes", 8, query{`sort_desc(horizond_network_nodes{SERVER})`, "{{network}}"}).
			Description("A network whose latest crawl failed is missing."),
		logarithmic(graph("Sizes compared", 10, "short", query{`horizond_network_nodes{SERVER}`, "{{network}}"})),
		graph("Age of each size", 6, "s", query{`time() - horizond_network_size_timestamp_seconds{SERVER}`, "{{network}}"}),
	}},
	{"Size of $network", []panel{
		figure("Nodes", 6, "locale", query{`horizond_network_nodes{NETWORK}`, "nodes"}).NoValue("unknown").
			Description("Nodes that answer a visit, and the leaves that they list."),
		figure("Range", 6, "locale",
			query{`horizond_network_nodes_low{NETWORK}`, "low"},
			query{`horizond_network_nodes_high{NETWORK}`, "high"}).NoValue("unknown"),
		labels("Basis", 3, query{`horizond_network_size_basis{NETWORK}`, "{{basis}}"}).NoValue("unknown").
			Description("Only with the basis estimate is the range a 95% interval."),
		figure("Age", 3, "s", query{`time() - horizond_network_size_timestamp_seconds{NETWORK}`, "age"}),
		labels("Warnings", 6, query{`horizond_network_size_warning{NETWORK} or on () label_replace(horizond_network_nodes{NETWORK}, "code", "none", "", "")`, "{{code}}"}).
			NoValue("no size").Description("Why the size may be wrong. The server's own page explains each."),
		band(graph("Size and its range", 24, "short",
			query{`horizond_network_nodes{NETWORK}`, "nodes"},
			query{`horizond_network_nodes_low{NETWORK}`, "low"},
			query{`horizond_network_nodes_high{NETWORK}`, "high"})).
			Description("A gap is a time in which crawls failed or the server was not scraped."),
	}},
	{"Census of $network", []panel{
		stacked(graph("Clients", 8, "short", query{`horizond_census_client_nodes{NETWORK} > 0`, "{{client}}"})),
		bars("Countries", 6, query{`sort_desc(horizond_census_country_nodes{NETWORK} > 0)`, "{{country}}"}).
			Description("Needs --geoip."),
		graph("Joined and left in 24 hours", 5, "short", query{`horizond_census_daily_changes{NETWORK}`, "{{change}}"}),
		graph("Median session", 5, "s", query{`horizond_census_median_session_seconds{NETWORK}`, "median"}).
			Description("Absent until enough sessions have ended."),
	}},
	{"Chains", []panel{
		bars("Nodes by chain", 10, query{"sort_desc(" + namedChains + ")", "{{network}}: {{name}}"}).
			Description("Needs --watch discv4 or discv5. An unknown chain goes by its fork's hash."),
		graph("Chains over time", 14, "short", query{namedChains, "{{network}}: {{name}}"}),
	}},
	{"One node's view, which is not the network's size", []panel{
		figure("Sharing peers", 10, "locale",
			query{`horizond_at_least_peers{SERVER, field="sharing"}`, "at least"},
			query{`horizond_horizon_peers{SERVER, field="sharing"}`, "horizon"}).
			Description(overlap),
		figure("Nodes seen directly", 5, "locale", query{`horizond_direct_peers{SERVER, field="nodes"}`, "nodes"}),
		figure("Links", 4, "locale", query{`horizond_links{SERVER}`, "links"}),
		figure("Limits keep peers out", 5, "bool_yes_no", query{`horizond_saturated{SERVER}`, "saturated"}),
		graph("Sharing peers", 12, "short",
			query{`horizond_at_least_peers{SERVER, field="sharing"}`, "at least"},
			query{`horizond_horizon_peers{SERVER, field="sharing"}`, "horizon"}).
			Description(overlap),
		bars("Nodes seen, by hop", 6,
			query{`horizond_hop_direct_peers{SERVER, field="nodes"}`, "hop {{hop}}"}),
		bars("Sharing peers reported, by hop", 6,
			query{`horizond_hop_reported_peers{SERVER, field="sharing"}`, "hop {{hop}}"}).
			Description(overlap),
		graph("Peer cache", 12, "short",
			query{`horizond_pool_peers{SERVER}`, "all"},
			query{`horizond_pool_peers_by_flag{SERVER}`, "{{flag}}"}),
		graph("Nodes by HSEP", 12, "short", query{`horizond_hsep_nodes{SERVER}`, "within {{hop}}"}).
			Description("HSEP counts a node once for each path to it."),
	}},
	{"Links and traffic", []panel{
		graph("Links by kind", 8, "short", query{`horizond_links_by_kind{SERVER}`, "{{kind}}"}),
		graph("Links by client", 8, "short", query{`horizond_links_by_client{SERVER} > 0`, "{{client}}"}),
		graph("Drops", 8, "cps",
			query{`rate(horizond_drops_total{SERVER}[$__rate_interval]) and horizond_drops_total{SERVER} > 0`, "{{reason}}"}),
		graph("Messages by core", 8, "cps",
			query{`sum by (loop) (rate(horizond_messages_total{SERVER}[$__rate_interval]))`, "loop {{loop}}"}),
		graph("Messages in, by type", 8, "cps",
			query{`sum by (type) (rate(horizond_messages_total{SERVER, direction="in"}[$__rate_interval]))`, "{{type}}"}),
		graph("Traffic before compression", 8, "binBps",
			query{`sum by (direction) (rate(horizond_message_bytes_total{SERVER}[$__rate_interval]))`, "{{direction}}"}),
	}},
	{"Crawls, other networks and the fleet", []panel{
		graph("Latest crawl", 8, "short",
			query{`horizond_crawl_nodes{SERVER, status=~"discovered|reachable"}`, "{{network}} {{status}}"}).
			Description("Needs --seeds or --watch."),
		graph("Other networks", 8, "short", query{`horizond_network_figure{SERVER}`, "{{network}} {{figure}}"}).
			Description("Needs a service for another protocol, such as --chat."),
		graph("Nodes seen by the fleet", 8, "short",
			query{`horizond_fleet_nodes{SERVER}`, "union"},
			query{`horizond_fleet_member_nodes{SERVER}`, "{{member}}"}).
			Description("Needs --nats."),
	}},
	{"Process", []panel{
		graph("CPU", 8, "percentunit",
			query{`rate(process_cpu_seconds_total{SERVER}[$__rate_interval])`, "of one core"}),
		graph("Resident memory", 8, "bytes", query{`process_resident_memory_bytes{SERVER}`, "resident"}),
		graph("File descriptors", 8, "short", query{`process_open_fds{SERVER}`, "open"}),
	}},
}
