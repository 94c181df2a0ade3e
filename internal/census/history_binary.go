package census

import (
	"encoding/binary"
	"errors"
)

var errBadHistory = errors.New("a node's history cannot be read")

// AppendBinary appends h as zigzag varints. Most times and rounds are differences, which are short. A head comes first,
// and then three lists, each after its length:
//
//   - head: first seen; last seen and last visit, each minus the one before; 2 × misses in a row, plus 1 if the session
//     is timed.
//   - sessions: the start minus the end before (at first, first seen); the end minus the start. An end of 0 is none.
//   - runs of visits: the first round minus the round after the run before; 2 × rounds, plus 1 if they were answered.
//   - earlier agents: the time of the change minus first seen; the length, and then the bytes.
func (h *History) AppendBinary(dst []byte) ([]byte, error) {
	put := func(values ...int64) {
		for _, v := range values {
			dst = binary.AppendVarint(dst, v)
		}
	}
	put(h.firstSeen, h.lastSeen-h.firstSeen, h.lastVisit-h.lastSeen, withFlag(h.misses, h.timed), int64(len(h.sessions)))
	at := h.firstSeen
	for _, s := range h.sessions {
		put(s.from-at, s.to-s.from)
		at = s.to
	}
	put(int64(len(h.runs)))
	var round int64
	for _, r := range h.runs {
		put(r.first-round, withFlag(r.count, r.answered))
		round = r.end()
	}
	put(int64(len(h.agents)))
	for _, a := range h.agents {
		put(a.until-h.firstSeen, int64(len(a.agent)))
		dst = append(dst, a.agent...)
	}
	if h.moves > 0 {
		put(h.moves)
	}
	return dst, nil
}

// UnmarshalBinary replaces h.
func (h *History) UnmarshalBinary(data []byte) error {
	in := varints{rest: data}
	*h = History{firstSeen: in.next()}
	h.lastSeen = h.firstSeen + in.next()
	h.lastVisit = h.lastSeen + in.next()
	h.misses, h.timed = in.nextWithFlag()
	at := h.firstSeen
	for range in.length() {
		from := at + in.next()
		at = from + in.next()
		h.sessions = append(h.sessions, span{from, at})
	}
	var round int64
	for range in.length() {
		r := run{first: round + in.next()}
		r.count, r.answered = in.nextWithFlag()
		h.runs, round = append(h.runs, r), r.end()
	}
	for range in.length() {
		until := h.firstSeen + in.next()
		h.agents = append(h.agents, earlierAgent{in.text(), until})
	}
	if len(in.rest) > 0 {
		h.moves = max(in.next(), 0)
	}
	if in.failed || len(in.rest) > 0 || len(h.sessions) == 0 || len(h.runs) == 0 {
		return errBadHistory
	}
	return nil
}

func withFlag(n int64, flag bool) int64 {
	if flag {
		return n<<1 | 1
	}
	return n << 1
}

// varints yields zeros after a failure.
type varints struct {
	rest   []byte
	failed bool
}

func (v *varints) next() int64 {
	value, size := binary.Varint(v.rest)
	if size <= 0 {
		v.rest, v.failed = nil, true
		return 0
	}
	v.rest = v.rest[size:]
	return value
}

func (v *varints) nextWithFlag() (n int64, flag bool) {
	n = v.next()
	return n >> 1, n&1 == 1
}

// length returns a count of items, each of which takes a byte or more.
func (v *varints) length() int64 {
	n := v.next()
	if n < 0 || n > int64(len(v.rest)) {
		v.rest, v.failed = nil, true
		return 0
	}
	return n
}

func (v *varints) text() string {
	n := v.length()
	text := string(v.rest[:n])
	v.rest = v.rest[n:]
	return text
}
