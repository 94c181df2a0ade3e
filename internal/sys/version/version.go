// Package version tells which build this is.
package version

import (
	"runtime/debug"
	"strings"
	"sync"
)

// release is set by the release script, through the linker.
var release string

// String returns the version without a leading "v", or "dev" if none is known.
var String = sync.OnceValue(func() string {
	v := release
	if info, ok := debug.ReadBuildInfo(); v == "" && ok {
		v = info.Main.Version
	}
	if v == "" || v == "(devel)" {
		return "dev"
	}
	return strings.TrimPrefix(v, "v")
})

// AgentPrefix starts the user agent of every version.
const AgentPrefix = "horizond/"

// Agent returns the user agent that horizond gives to peers.
func Agent() string { return AgentPrefix + String() }
