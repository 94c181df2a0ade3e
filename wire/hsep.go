package wire

const tripleSize = 24

// HSEPRows is the number of distances that HSEP 0.2 describes.
const HSEPRows = 7

// Triple is what lies within some number of hops of a node.
type Triple struct{ Nodes, Files, KiB uint64 }

// HSEP holds cumulative triples for 0 to 6 hops from their sender.
type HSEP [HSEPRows]Triple

// ParseHSEP reads the payload of an HSEP message, and repeats the last triple
// of a short one. Triples past the seventh must be valid but are not returned.
func ParseHSEP(payload []byte, fromLeaf bool) (HSEP, error) {
	n := len(payload) / tripleSize
	if n == 0 {
		return HSEP{}, ErrShort
	}
	if len(payload)%tripleSize != 0 || le.Uint64(payload) != 1 || fromLeaf && n > 1 {
		return HSEP{}, ErrMalformed
	}
	var table HSEP
	var last Triple
	for i := range max(n, HSEPRows) {
		b := payload[min(i, n-1)*tripleSize:]
		t := Triple{le.Uint64(b), le.Uint64(b[8:]), le.Uint64(b[16:])}
		if t.Nodes < last.Nodes || t.Files < last.Files || t.KiB < last.KiB {
			return HSEP{}, ErrMalformed
		}
		if i < HSEPRows {
			table[i] = t
		}
		last = t
	}
	return table, nil
}

// AppendHSEP appends an HSEP message, less the triples that repeat at its end.
func AppendHSEP(dst []byte, guid GUID, table HSEP) []byte {
	n := HSEPRows
	for n > 1 && table[n-1] == table[n-2] {
		n--
	}
	dst = appendHeader(dst, Header{GUID: guid, Type: TypeHSEP, TTL: 1}, n*tripleSize)
	for _, t := range table[:n] {
		dst = le.AppendUint64(dst, t.Nodes)
		dst = le.AppendUint64(dst, t.Files)
		dst = le.AppendUint64(dst, t.KiB)
	}
	return dst
}
