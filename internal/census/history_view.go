package census

// Windows holds the first round in each of [UptimeWindows].
type Windows [len(UptimeWindows)]int64

// Node returns the node that has this history, without sessions and earlier agents.
func (h *History) Node(key Key, answer Answer, windows Windows) Node {
	n := Node{
		Key: key, State: Down, FirstSeen: timeOf(h.firstSeen), LastSeen: timeOf(h.lastSeen),
		Agent: answer.Agent, Country: answer.Country, ASN: answer.ASN, ASName: answer.ASName,
		Uptime: Uptime{h.uptime(windows[0]), h.uptime(windows[1]), h.uptime(windows[2]), h.uptime(windows[3])},
	}
	if h.IsUp() {
		n.State = Up
	}
	n.Client, n.Version = SplitAgent(answer.Agent)
	return n
}

func (h *History) uptime(firstRound int64) *float64 {
	var visits, answered int64
	for _, r := range h.runs {
		inWindow := max(0, r.first+r.count-max(r.first, firstRound))
		visits += inWindow
		if r.answered {
			answered += inWindow
		}
	}
	if visits == 0 {
		return nil
	}
	return new(float64(answered) / float64(visits))
}

// Sessions returns the node's sessions, oldest first.
func (h *History) Sessions() []Session {
	sessions := make([]Session, len(h.sessions))
	for i, s := range h.sessions {
		sessions[i].From = timeOf(s.from)
		if i < len(h.sessions)-1 || !h.IsUp() {
			sessions[i].To = new(timeOf(s.to))
		}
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
