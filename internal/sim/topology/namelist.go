package topology

import "github.com/horizond/horizond/internal/sys/hugepage"

// nameList holds names back to back.
type nameList struct {
	text []byte
	ends []int
}

func (l *nameList) len() int { return len(l.ends) }

func (l *nameList) at(i uint32) []byte {
	if i == 0 {
		return l.text[:l.ends[0]]
	}
	return l.text[l.ends[i-1]:l.ends[i]]
}

func (l *nameList) append(name []byte) {
	l.text = append(hugepage.Reserve(l.text, len(name)), name...)
	l.ends = append(hugepage.Reserve(l.ends, 1), len(l.text))
}

// extend adds text to the last name.
func (l *nameList) extend(text []byte) {
	l.text = append(l.text, text...)
	l.ends[l.len()-1] = len(l.text)
}

// truncate keeps the first n names.
func (l *nameList) truncate(n int) {
	end := 0
	if n > 0 {
		end = l.ends[n-1]
	}
	l.text, l.ends = l.text[:end], l.ends[:n]
}

func (l *nameList) find(name string) (uint32, bool) {
	for i := uint32(0); l != nil && int(i) < l.len(); i++ {
		if string(l.at(i)) == name {
			return i, true
		}
	}
	return 0, false
}
