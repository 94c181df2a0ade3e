package topology

// nameTable gives distinct names the ids 0, 1, … The zero value is empty.
type nameTable struct {
	names []string // by id
	ids   map[string]uint32
}

// id returns the id of name, which is added if it is new.
func (t *nameTable) id(name []byte) uint32 {
	id, ok := t.ids[string(name)]
	if !ok {
		if t.ids == nil {
			t.ids = map[string]uint32{}
		}
		id, t.names = uint32(len(t.names)), append(t.names, string(name))
		t.ids[t.names[id]] = id
	}
	return id
}

// plainNumber reads digits that have no zero in front.
func plainNumber(name []byte) (n int, ok bool) {
	const maxDigits = 9
	if len(name) == 0 || len(name) > maxDigits || name[0] == '0' && len(name) > 1 {
		return 0, false
	}
	for _, c := range name {
		if c < '0' || c > '9' {
			return 0, false
		}
		n = 10*n + int(c-'0')
	}
	return n, true
}
