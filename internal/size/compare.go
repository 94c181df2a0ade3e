package size

// drift is the share by which a living network may change between two crawls that are taken to be of one time.
const drift = 0.01

// Below reports whether the whole range of s lies under that of other, so that they cannot both be right.
func (s Size) Below(other Size) bool {
	return s.High != nil && float64(*s.High)*(1+drift) < float64(other.Low)
}
