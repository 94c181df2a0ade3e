package wire

// AppendPing appends a ping. ggep is an encoded GGEP block, or nil.
func AppendPing(dst []byte, guid GUID, ttl uint8, ggep GGEP) []byte {
	return AppendFrame(dst, Header{GUID: guid, Type: TypePing, TTL: ttl}, ggep)
}
