package metrics

import (
	"slices"
	"strings"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/gnutella"
)

// linkClients are the labels for the agents of links.
var linkClients = clientLabels(gnutella.Network)

// clientLabels are the only labels for a network's agents. Even a bounded choice
// of the most common ones would let peers add series to Prometheus without end.
func clientLabels(n network.Network) []string { return append([]string{census.Other}, n.Clients...) }

// clientOf returns the index of the label that agent starts with, or else 0.
func clientOf(agent string, labels []string) int {
	return max(0, slices.IndexFunc(labels, func(label string) bool {
		return len(agent) >= len(label) && strings.EqualFold(agent[:len(label)], label)
	}))
}
