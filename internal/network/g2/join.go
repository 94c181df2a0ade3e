package g2

import (
	"bytes"
	"slices"
)

// maxUnfinished is how many messages of one sender may lack parts. Each try of
// a request starts another, while the sender still resends parts of the earlier ones.
const maxUnfinished = 16

// joiner joins one sender's parts into messages. Beyond maxUnfinished messages,
// or maxMessage bytes in all, it forgets the oldest.
type joiner struct {
	unfinished []*partial // oldest first
	size       int
}

type partial struct {
	sequence   uint16
	parts      [][]byte // nil where missing
	have, size int
}

// add copies part. It returns the message, inflated, if that was the last part missing.
func (j *joiner) add(h header, part []byte) (message []byte, whole bool, err error) {
	p := j.partialOf(h)
	if p.parts[h.part-1] != nil {
		return nil, false, nil
	}
	p.parts[h.part-1] = append([]byte{}, part...)
	p.have++
	p.size += len(part)
	j.size += len(part)
	if p.size > maxMessage {
		j.forget(p)
		return nil, false, errTooLarge
	}
	if p.have < len(p.parts) {
		for j.size > maxMessage || len(j.unfinished) > maxUnfinished {
			j.forget(j.unfinished[0])
		}
		return nil, false, nil
	}
	j.forget(p)
	message = bytes.Join(p.parts, nil)
	if h.deflated() {
		message, err = inflate(message)
	}
	return message, err == nil, err
}

func (j *joiner) partialOf(h header) *partial {
	for _, p := range j.unfinished {
		if p.sequence == h.sequence && len(p.parts) == int(h.count) {
			return p
		}
	}
	p := &partial{sequence: h.sequence, parts: make([][]byte, h.count)}
	j.unfinished = append(j.unfinished, p)
	return p
}

func (j *joiner) forget(p *partial) {
	j.size -= p.size
	j.unfinished = slices.DeleteFunc(j.unfinished, func(other *partial) bool { return other == p })
}
