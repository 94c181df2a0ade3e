package fleet

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/text/safetext"
)

// These bound the sizes of one member.
const (
	maxNetworks    = 64
	maxNetworkName = 128
	maxWarnings    = 16
	maxWarningText = 500
)

// Sizes holds one server's latest size of each network that it measures, by the network's name.
type Sizes map[string]size.Size

// Disagreement names the two members whose sizes of a network lie farthest apart, if their ranges do not overlap.
type Disagreement struct {
	Network string `json:"network"`
	Smaller string `json:"smaller"`
	Larger  string `json:"larger"`
	Text    string `json:"text"`
}

// Networks returns the names of those that any member has a size of, in order.
func (s Status) Networks() (names []string) {
	for _, m := range s.Members {
		names = slices.AppendSeq(names, maps.Keys(m.Sizes))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (s Status) disagreements() []Disagreement {
	found := []Disagreement{}
	for _, network := range s.Networks() {
		var d Disagreement
		var smaller, larger size.Size // the lowest upper bound, and the highest lower bound
		for _, m := range s.Members {
			own := m.Sizes[network]
			if own.High != nil && (smaller.High == nil || *own.High < *smaller.High) {
				smaller, d.Smaller = own, m.Name
			}
			if own.Low > larger.Low {
				larger, d.Larger = own, m.Name
			}
		}
		if smaller.Below(larger) {
			d.Network = network
			d.Text = fmt.Sprintf("The sizes of %s disagree: %s has %s, and %s has %s. One may be filtered or have other seeds, "+
				"or the network changed between their crawls.", network, d.Smaller, smaller.Headline(), d.Larger, larger.Headline())
			found = append(found, d)
		}
	}
	return found
}

// clean checks the sizes of another member, and makes their text fit to print.
func (sizes Sizes) clean() error {
	if len(sizes) > maxNetworks {
		return fmt.Errorf("it has sizes of over %d networks", maxNetworks)
	}
	for name, s := range sizes {
		switch {
		case name != safetext.Clean(name, maxNetworkName):
			return errors.New("the name of a network is not printable")
		case !slices.Contains([]size.Basis{size.Exact, size.Estimate, size.Rough, size.AtLeast}, s.Basis),
			min(s.Low, s.Nodes, s.Answering, s.Leaves, s.Contacts) < 0, s.High != nil && *s.High < s.Low:
			return fmt.Errorf("its size of %s is out of range", name)
		}
		warnings := []size.Warning{}
		for _, w := range s.Warnings[:min(len(s.Warnings), maxWarnings)] {
			code := size.Code(safetext.Clean(string(w.Code), maxName))
			warnings = append(warnings, size.Warning{Code: code, Text: safetext.Clean(w.Text, maxWarningText)})
		}
		s.Warnings = warnings
		sizes[name] = s
	}
	return nil
}
