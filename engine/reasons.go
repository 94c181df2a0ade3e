package engine

// reason says why something was dropped, refused or closed.
type reason uint8

const (
	none reason = iota

	// A message is dropped, and the link stays.
	dropMalformed
	dropUnknownVendor
	dropUnannounced
	dropFromLeaf
	dropUnauthenticated
	dropRate
	dropIncredible
	dropConnectBack
	dropChat
	dropUDP

	// A connection is refused.
	refuseBadHandshake
	refuseHandshakeSize
	refuseHandshakeTime
	refuseHandshakes
	refuseFull
	refuseHostLimit
	refuseDuplicate
	refuseSelf
	refuseNoDescriptor

	// A link is closed.
	closeTooLarge
	closeBadDeflate
	closeDeflateBomb
	closeUnsent
	closeSilent
	closePanic
	closeBye
	closeShutdown

	reasonCount
)

// reasons holds the name under which each is counted and, where the peer is
// told, the code and text of the status line or the Bye.
var reasons = [reasonCount]struct {
	name string
	code int
	text string
}{
	dropMalformed:       {name: "malformed"},
	dropUnknownVendor:   {name: "unknown_vendor_message"},
	dropUnannounced:     {name: "unannounced"},
	dropFromLeaf:        {name: "report_from_leaf"},
	dropUnauthenticated: {name: "unauthenticated"},
	dropRate:            {name: "request_rate"},
	dropIncredible:      {name: "report_too_large"},
	dropConnectBack:     {name: "connect_back_rate"},
	dropChat:            {name: "chat"},
	dropUDP:             {name: "udp"},

	refuseBadHandshake:  {name: "bad_handshake"},
	refuseHandshakeSize: {name: "handshake_too_large"},
	refuseHandshakeTime: {"handshake_timeout", 408, "Handshake took too long"},
	refuseHandshakes:    {"too_many_handshakes", 503, "Too many handshakes"},
	refuseFull:          {"max_links", 503, "No free slot"},
	refuseHostLimit:     {"links_per_address", 503, "Too many links from your address"},
	refuseDuplicate:     {"duplicate_link", 409, "Already connected"},
	refuseSelf:          {name: "self_link"},
	refuseNoDescriptor:  {name: "no_descriptor"},

	closeTooLarge:    {"payload_too_large", 400, "Message too large"},
	closeBadDeflate:  {"bad_deflate", 501, "Compressed stream is damaged"},
	closeDeflateBomb: {"deflate_ratio", 400, "Compressed stream expands too much"},
	closeUnsent:      {"unsent_replies", 502, "Send queue is full"},
	closeSilent:      {"silence", 405, "Silent for too long"},
	closePanic:       {"panic", 500, "Internal error"},
	closeBye:         {name: "peer_said_bye"},
	closeShutdown:    {"shutdown", 200, "Shutting down"},
}
