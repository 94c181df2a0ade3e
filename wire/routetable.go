package wire

const (
	typeRouteTable Type = 0x30

	// Envy takes no table with fewer slots, and WireShare none with fewer bits.
	routeSlots    = 64
	routeSlotBits = 4
)

// AppendEmptyRouteTable appends the two messages, RESET and PATCH, of a query
// route table that matches no search.
func AppendEmptyRouteTable(dst []byte, resetGUID, patchGUID GUID) []byte {
	const reset, patch, infinity, uncompressed = 0, 1, 2, 0
	dst = AppendFrame(dst, Header{GUID: resetGUID, Type: typeRouteTable, TTL: 1}, []byte{reset, routeSlots, 0, 0, 0, infinity})
	// Part 1 of 1. Its zeros leave every slot at infinity.
	payload := [5 + routeSlots*routeSlotBits/8]byte{patch, 1, 1, uncompressed, routeSlotBits}
	return AppendFrame(dst, Header{GUID: patchGUID, Type: typeRouteTable, TTL: 1}, payload[:])
}
