//go:build !unix

// Package filelimit tells how many descriptors this process may have open.
package filelimit

// Get returns the number of ports that Windows hands out, as it has no file limit.
func Get() int { return 16384 }
