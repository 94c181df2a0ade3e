package census

// Node returns the node that has this history, without sessions and earlier agents.
func (h *History) Node(key Key, a Answer, w Windows) Node {
	n := Node{
		Addr: key.Node, Network: key.Network, State: Down, Confirmed: h.IsConfirmed(w),
		FirstSeen: timeOf(h.firstSeen), LastSeen: timeOf(h.lastSeen),
		Agent: a.Agent, Country: a.Country, ASN: a.ASN, ASName: a.ASName,
		Uptime: Uptime{h.uptime(w, w.first[0]), h.uptime(w, w.first[1]), h.uptime(w, w.first[2]), h.uptime(w, w.first[3])},
		Chain:  a.Chain, Protocols: a.Protocols.List(), Transport: a.Transport,
	}
	if key.Node.IsID() {
		n.ID, n.Addr, n.Addrs, n.AddressChanges = key.Node.Name, a.Addr, a.Addrs.List(), new(int(h.moves))
	}
	if h.IsUp() {
		n.State = Up
	}
	n.Client, n.Version = SplitAgent(a.Agent)
	return n
}

// IsConfirmed reports whether the node answered the latest crawl.
func (h *History) IsConfirmed(w Windows) bool {
	last := h.runs[len(h.runs)-1]
	return last.answered && last.end() > w.latest.Number
}

func (h *History) uptime(w Windows, firstRound int64) *float64 {
	firstRound = max(firstRound, h.runs[0].first)
	full := w.fullCrawls(firstRound, w.latest.Number+1)
	var samples, found int64
	for _, r := range h.runs {
		if first, end := max(r.first, firstRound), min(r.end(), w.latest.Number+1); first < end {
			samples += end - first - w.fullCrawls(first, end)
			if r.answered {
				found += end - first
			}
		}
	}
	// The visit that found a node was bound to be answered, so alone it measures nothing.
	if full == 0 && (samples == 0 || h.lastVisit == h.firstSeen) {
		return nil
	}
	return new(float64(found) / float64(full+samples))
}

// Sessions returns the node's sessions, oldest first.
func (h *History) Sessions(w Windows) []Session {
	sessions := make([]Session, len(h.sessions))
	for i, s := range h.sessions {
		sessions[i] = Session{timeOf(s.from), new(timeOf(s.to))}
	}
	switch last := &sessions[len(sessions)-1]; {
	case h.IsConfirmed(w):
		last.To = nil
	case h.IsUp():
		last.To = new(h.LastSeen())
	}
	return sessions
}

// EarlierAgents returns the agents before the present one, oldest first.
func (h *History) EarlierAgents() []EarlierAgent {
	agents := make([]EarlierAgent, len(h.agents))
	for i, a := range h.agents {
		agents[i] = EarlierAgent{a.agent, timeOf(a.until)}
	}
	return agents
}
