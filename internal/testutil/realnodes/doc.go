// Package realnodes holds commands that start other projects' nodes on loopback, for horizond's tests and
// benchmarks. It is a module of its own, so that horizond neither links nor requires those projects.
//
// Each folder is one command. It prints a line that begins with "ready " once its nodes are up, and ends when its
// standard input closes. Tests start it with testutil.RunRealNodes.
package realnodes
