package ethereum

import "sync"

// memoGeneration is how many values a [memo] surely keeps.
const memoGeneration = 1 << 17

// memo remembers the results of a function, and forgets those that have long been out of use.
// It is safe for concurrent use.
type memo[K comparable, V any] struct {
	compute func(K) V

	mu            sync.Mutex // guards the maps
	recent, older map[K]*memoEntry[V]
}

type memoEntry[V any] struct {
	once  sync.Once
	value V
}

func (m *memo[K, V]) get(key K) V {
	m.mu.Lock()
	entry := m.recent[key]
	if entry == nil {
		if entry = m.older[key]; entry == nil {
			entry = new(memoEntry[V])
		}
		if m.recent == nil || len(m.recent) == memoGeneration {
			m.older, m.recent = m.recent, map[K]*memoEntry[V]{}
		}
		m.recent[key] = entry
	}
	m.mu.Unlock()
	entry.once.Do(func() { entry.value = m.compute(key) })
	return entry.value
}
