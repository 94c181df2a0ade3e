package size

import "math"

// coverage says for each stay how well the other groups saw the names on its
// list. In a sparse sample that shows in whether they saw a name at all. In a
// dense one they saw every name, and it shows in how often.
type coverage struct {
	atAll []float64 // the share of the names that they saw
	often []float64 // the mean of ln(1 + how often)
}

func (s *sample) coverage() coverage {
	sums := make([]struct{ atAll, often float32 }, len(s.stays))
	logOf := newLogTable()
	for n := range Node(s.Len()) {
		listers := s.listers.of(n) // in the order of their groups
		for rest := listers; len(rest) > 0; {
			own := 1
			for own < len(rest) && s.groupOf[rest[own]] == s.groupOf[rest[0]] {
				own++
			}
			if own == len(listers) {
				break
			}
			logCount := logOf(1 + len(listers) - own)
			for _, i := range rest[:own] {
				sums[i].atAll++
				sums[i].often += logCount
			}
			rest = rest[own:]
		}
	}
	c := coverage{make([]float64, len(s.stays)), make([]float64, len(s.stays))}
	for i, stay := range s.stays {
		c.atAll[i], c.often[i] = float64(sums[i].atAll)/stay.degree, float64(sums[i].often)/stay.degree
	}
	return c
}

// newLogTable returns a logarithm that is fast for small numbers.
func newLogTable() func(int) float32 {
	var logs [128]float32
	for n := range logs {
		logs[n] = float32(math.Log(float64(n)))
	}
	return func(n int) float32 {
		if n < len(logs) {
			return logs[n]
		}
		return float32(math.Log(float64(n)))
	}
}

// stretches takes a value for each stay. It returns, for each walk, the mean over
// each run of so many stays.
func (s *sample) stretches(values []float64, length int) [][]float64 {
	means := make([][]float64, len(s.walks))
	for k, w := range s.walks {
		total := 0.0
		for i := range w.stays {
			total += values[i]
			if i+1 >= length {
				means[k] = append(means[k], total/float64(length))
				total -= values[i+1-length]
			}
		}
		values = values[len(w.stays):]
	}
	return means
}
