package uftt

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
)

// hostID returns what is equal for one host's IPv4 and IPv6 addresses: a digest
// of its port, nickname and names. UFTT has no identifier, so a host that has
// told no nickname has none.
func (o *Offer) hostID(port uint16) string {
	if o.Nick == "" {
		return ""
	}
	digest := sha256.Sum256(fmt.Appendf(nil, "%d %q %q %q", port, o.Nick, distinct(o.Shares), distinct(o.Builds)))
	return hex.EncodeToString(digest[:8])
}

func distinct(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }
