package chat

import (
	"encoding/binary"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/horizond/horizond/internal/text/safetext"
)

// Key names a value. Keys of the client block start with C, the server's with S.
type Key string

// The keys of the client block.
const (
	ClientUnused     Key = "CU"
	ClientNick       Key = "CN"
	ClientText       Key = "CM"
	ClientIdle       Key = "CI"
	ClientInfo       Key = "C?"
	ClientAIM        Key = "CIA"
	ClientYahoo      Key = "CIY"
	ClientMSN        Key = "CIM"
	ClientICQ        Key = "CII"
	ClientEmail      Key = "CIE"
	ClientGUID       Key = "CIG"
	ClientIP         Key = "CIP"
	ClientPort       Key = "CIL"
	ClientFirewalled Key = "CIF"
	ClientFiles      Key = "CIS"
	ClientBytes      Key = "CID"
)

// The keys of the server block.
const (
	ServerUnused       Key = "SU"
	ServerNick         Key = "SN"
	ServerRejectedNick Key = "SP"
	ServerText         Key = "SM"
	ServerIdle         Key = "SI"
	ServerInfo         Key = "S?"
	ServerActiveUsers  Key = "SIA"
	ServerIdleUsers    Key = "SII"
	ServerMessages     Key = "SIM"
	ServerUptime       Key = "SIU"
)

type keyInfo struct {
	key    Key
	name   string
	format func(data []byte) string
}

// profileKeys are what users may tell about themselves when they connect.
var profileKeys = []keyInfo{
	{ClientAIM, "AIM", formatText},
	{ClientYahoo, "Yahoo", formatText},
	{ClientMSN, "MSN", formatText},
	{ClientICQ, "ICQ", formatText},
	{ClientEmail, "email", formatText},
	{ClientGUID, "GUID", formatHex},
	{ClientIP, "IP", formatIP},
	{ClientPort, "port", formatLong},
	{ClientFirewalled, "firewalled", formatFlag},
	{ClientFiles, "files", formatLong},
	{ClientBytes, "bytes", formatDouble},
}

var statusKeys = []keyInfo{
	{ServerActiveUsers, "active users", formatLong},
	{ServerIdleUsers, "idle users", formatLong},
	{ServerMessages, "messages", formatLong},
	{ServerUptime, "seconds up", formatLong},
}

// The keys of each block, in the order in which they are written.
var (
	clientKeys = slices.Concat([]keyInfo{
		{ClientUnused, "unused", formatFlag},
		{ClientNick, "nick", formatText},
		{ClientText, "text", formatText},
		{ClientIdle, "idle", formatFlag},
		{ClientInfo, "info", formatFlag},
	}, profileKeys)
	serverKeys = slices.Concat([]keyInfo{
		{ServerUnused, "unused", formatFlag},
		{ServerNick, "nick", formatText},
		{ServerRejectedNick, "rejected nick", formatText},
		{ServerText, "text", formatText},
		{ServerIdle, "idle", formatFlag},
		{ServerInfo, "info", formatFlag},
	}, statusKeys)
)

// Explain returns what k stands for and data as text that is fit to print.
func (k Key) Explain(data []byte) (name, value string, known bool) {
	for _, info := range slices.Concat(clientKeys, serverKeys) {
		if info.key == k {
			return info.name, info.format(data), true
		}
	}
	return "", "", false
}

// long encodes a "Long Int", which unlike the header is big-endian.
func long(n int) []byte { return binary.BigEndian.AppendUint32(nil, uint32(n)) }

// text returns data without the NUL that clients written in C end it with.
func text(data []byte) string { return strings.TrimRight(string(data), "\x00") }

func formatText(data []byte) string { return safetext.Clean(text(data), MaxText) }

func formatFlag([]byte) string { return "yes" }

func formatHex(data []byte) string { return fmt.Sprintf("%x", data) }

func formatLong(data []byte) string {
	if len(data) != 4 {
		return formatMisfit(data)
	}
	return strconv.FormatUint(uint64(binary.BigEndian.Uint32(data)), 10)
}

func formatIP(data []byte) string {
	if len(data) != 4 {
		return formatMisfit(data)
	}
	return netip.AddrFrom4([4]byte(data)).String()
}

// formatDouble assumes little-endian: the specification names no order for a
// double, and BearShare ran on x86 only.
func formatDouble(data []byte) string {
	if len(data) != 8 {
		return formatMisfit(data)
	}
	return strconv.FormatFloat(math.Float64frombits(le.Uint64(data)), 'f', -1, 64)
}

func formatMisfit(data []byte) string { return fmt.Sprintf("0x%x (wrong size)", data) }
