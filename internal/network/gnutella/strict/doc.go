// Package strict simulates Gnutella nodes that enforce the rules of gtk-gnutella
// and WireShare. The rules are written from those clients' source and share no
// constant with the engine, so that they can find its faults.
//
// Every rule runs on [sim.Node.Clock]. A node without links has no timer.
//
// # Offences
//
// These are gtk-gnutella's rules, unless WireShare is named. A real gtk-gnutella 1.2.3 bears out the 403, the 429 and
// the answer to LIME/5.
//
//   - too_many_handshakes: each handshake of an IP address is counted, and one is forgotten every 30 s. Above 2, the
//     answer is 429, with a ban of 5 minutes that doubles to an hour.
//   - called_while_banned: 14 attempts in 15 hang unanswered.
//   - crawled_too_often: a second crawl in 300 s gets 403, without addresses.
//   - udp_crawled_too_often: one LIME/5 is answered in 120 s, and by WireShare in 10 minutes.
//   - pinged_too_often: one ping of TTL 3 or more is answered in 3 s, and from a leaf in 60 s. WireShare answers one of
//     TTL 2 or more in 2.5 s, and none in a link's first 6 s.
//   - udp_pinged_too_often: one is answered in 60 s.
//   - stayed_ultrapeer: ignoring "X-Ultrapeer-Needed: false" gets Bye 503.
//   - low_hops_flow: an ultrapeer whose Hops Flow is below 4 for over 70% of 10 minutes gets Bye 405.
//   - unanswered_pings: a link is pinged after 20 s of silence, and gets Bye 406 after 6 unanswered pings. For a leaf's
//     link, those are 120 s and 4.
//   - no_messages_supported: Vendor-Message was announced, but no list came in the first 50 messages.
//   - unannounced_route_table: an ultrapeer's table without X-Ultrapeer-Query-Routing is dropped.
//   - bad_route_table: it gets Bye 413. WireShare needs 4 or 8 bits a slot, and ignores other tables.
//
// # Answers
//
// gtk-gnutella answers a crawl with 200 and lists cut at 8 KiB, a ping with 10 cached pongs, a ping of TTL 2 with its
// ultrapeers, and LIME/5 with all neighbours. Its HSEP counts a node once for each path. WireShare answers a crawl with
// 593 and whole lists, a ping with 6 cached pongs, a ping of TTL 2 with its leaves, and LIME/5 with its leaves and
// modern ultrapeers.
//
// # Eviction
//
// When a newcomer needs a slot, gtk-gnutella evicts these with Bye 202, which is no offence:
//
//   - at once, a link that has sent no Messages Supported, or an ultrapeer that takes no deflate;
//   - after 10 minutes, an ultrapeer that sends no deflate, or whose route table is missing, or under 1% full and never
//     updated;
//   - after 5 minutes, a leaf with an empty or missing table, no shared file, or Hops Flow below 2.
//
// # The simulator's own choices
//
// A newcomer needs a slot every 1 to 20 minutes, and a quarter of the ultrapeers send "X-Ultrapeer-Needed: false". A
// cached pong is the end of a random walk of up to 4 hops. HSEP follows deaths within 10 minutes, and no searches are
// sent. A busy node refuses crawls too, which real ones do not, and answers by UDP.
package strict
