package pool

import "math/bits"

// hash mixes a secret into the key, so that peers cannot choose keys that collide.
//
// It is skewed on purpose: hashes are twice as frequent at the top of the range as at the
// bottom. With a uniform hash all segments would fill and split at the same moment, which
// stalls the pool and leaves half of the index empty. With the skew, a few split at every size.
func (p *Pool) hash(k key) uint64 {
	h := xxhash8(uint64(k) ^ p.seed)
	u := h >> 32
	return h + u*(1<<32-u)/3
}

// xxhash8 is xxhash.Sum64 of eight little-endian bytes, in a form that inlines.
func xxhash8(v uint64) uint64 {
	const (
		prime1 = 0x9e3779b185ebca87
		prime2 = 0xc2b2ae3d27d4eb4f
		prime3 = 0x165667b19e3779f9
		prime4 = 0x85ebca77c2b2ae63
		prime5 = 0x27d4eb2f165667c5
	)
	v = bits.RotateLeft64(bits.RotateLeft64(v*prime2, 31)*prime1^(prime5+8), 27)*prime1 + prime4
	v = (v ^ v>>33) * prime2
	v = (v ^ v>>29) * prime3
	return v ^ v>>32
}
