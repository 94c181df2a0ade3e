package size

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Precision is how far the ends of a range may lie from its count, as a share
// of the count. The zero value asks for none.
type Precision float64

// UnmarshalText reads a flag's value, such as "10%" or "0.1". It takes "off" as zero.
func (p *Precision) UnmarshalText(text []byte) error {
	value := strings.TrimSpace(string(text))
	if value == "off" {
		*p = 0
		return nil
	}
	number, isPercent := strings.CutSuffix(strings.TrimPrefix(value, "±"), "%")
	share, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if isPercent {
		share /= 100
	}
	if err != nil || !(share > 0 && share < 1) {
		return fmt.Errorf("%q is not a share between 0%% and 100%%, such as 10%%", text)
	}
	*p = Precision(share)
	return nil
}

// String returns a text that [Precision.UnmarshalText] reads.
func (p Precision) String() string {
	if p == 0 {
		return "off"
	}
	return strconv.FormatFloat(float64(p)*100, 'g', 4, 64) + "%"
}

// Precision returns how far the farther end of the range lies from the count.
// It is infinite without an upper bound.
func (s Size) Precision() Precision {
	if s.High == nil {
		return Precision(math.Inf(1))
	}
	return Precision(max(s.Nodes-s.Low, *s.High-s.Nodes)) / Precision(max(s.Nodes, 1))
}
