openapi: 3.0.3
info:
  title: horizond
  version: "1"
  description: |
    What one server sees of a peer-to-peer network. Every route is read-only,
    and figures may lag by up to a second. Later versions may add fields.

    A list comes in pages. While `next` is not null, pass it as `after` to get
    the page that follows.
  license: {name: MIT}
paths:
  /api/v1/size:
    get:
      operationId: getSize
      summary: The size of each network that is measured
      responses:
        "200":
          description: The sizes by network. One is null until a crawl of it has succeeded.
          content:
            application/json:
              schema:
                type: object
                required: [networks]
                properties:
                  networks: {type: object, additionalProperties: {$ref: "#/components/schemas/Size"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/horizon:
    get:
      operationId: getHorizon
      summary: This node's view through its links, by hop and in total. It is not the network's size
      responses:
        "200":
          description: The current figures.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Horizon"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/peers:
    get:
      operationId: listPeers
      summary: The cached peers, in a stable order
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/after"
      responses:
        "200":
          description: A page of 100 peers, or of `limit`.
          content:
            application/json:
              schema:
                type: object
                required: [peers, next]
                properties:
                  peers: {type: array, items: {$ref: "#/components/schemas/Peer"}}
                  next: {$ref: "#/components/schemas/Next"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/links:
    get:
      operationId: listLinks
      summary: The open links, oldest first
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/after"
      responses:
        "200":
          description: A page of 100 links, or of `limit`.
          content:
            application/json:
              schema:
                type: object
                required: [links, next]
                properties:
                  links: {type: array, items: {$ref: "#/components/schemas/Link"}}
                  next: {$ref: "#/components/schemas/Next"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/history:
    get:
      operationId: getHistory
      summary: Past figures, as means over equal steps
      parameters:
        - name: from
          in: query
          description: RFC 3339, a date, Unix seconds or milliseconds, or a relative time such as `-6h`, `now-6h` or `now-1d/d`. An hour before `to` by default.
          schema: {type: string}
        - $ref: "#/components/parameters/to"
        - name: step
          in: query
          description: >-
            Seconds, or a duration such as `5m`, `1d` or `1w`. It is rounded up to what is
            still kept for `from`. By default the range has at most 1,000 steps.
          schema: {type: string}
        - name: format
          in: query
          description: CSV holds the whole range, unless `limit` is given.
          schema: {type: string, enum: [json, csv], default: json}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/after"
      responses:
        "200":
          description: A page of 1,000 samples, or of `limit`. Steps in which nothing was recorded are missing.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/History"}
            text/csv:
              schema: {type: string}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/crawls:
    get:
      operationId: listCrawls
      summary: The summaries of past crawls, oldest first
      parameters:
        - name: from
          in: query
          description: RFC 3339, a date, Unix seconds or milliseconds, or a relative time such as `-6h`, `now-6h` or `now-1d/d`. The first crawl by default.
          schema: {type: string}
        - $ref: "#/components/parameters/to"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/after"
      responses:
        "200":
          description: A page of 100 crawls, or of `limit`.
          content:
            application/json:
              schema:
                type: object
                required: [crawls, next]
                properties:
                  crawls: {type: array, items: {$ref: "#/components/schemas/Crawl"}}
                  next: {$ref: "#/components/schemas/Next"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/census:
    get:
      operationId: getCensus
      summary: One network's up nodes by agent and place, who joined and left, and how long sessions last
      parameters:
        - {name: network, in: query, description: The first that is measured by default., schema: {type: string}}
        - {name: from, in: query, description: "The start of `trend`, as in /api/v1/history. A week before `to` by default.", schema: {type: string}}
        - $ref: "#/components/parameters/to"
        - {name: limit, in: query, description: The most points in `trend`., schema: {type: integer, minimum: 1, default: 200}}
      responses:
        "200":
          description: The census as of the latest crawl. Its figures are null before the first.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Census"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/nodes:
    get:
      operationId: listNodes
      summary: The nodes that have answered, by network and then by the text of their ID or address
      parameters:
        - {name: network, in: query, schema: {type: string}}
        - {name: state, in: query, description: An up node is confirmed if it answered the latest crawl., schema: {type: string, enum: [up, down, confirmed, unconfirmed]}}
        - {name: agent, in: query, description: "A key of `agents`, `clients` or `versions` in the census.", schema: {type: string}}
        - {name: country, in: query, description: An ISO code or `unknown`., schema: {type: string}}
        - {name: asn, in: query, description: "A number, with or without `AS`, or `unknown`.", schema: {type: string}}
        - {name: chain, in: query, description: A key of `chains` in the census or `unknown`., schema: {type: string}}
        - {name: protocol, in: query, description: A key of `protocols`., schema: {type: string}}
        - {name: transport, in: query, description: A key of `transports`., schema: {type: string}}
        - name: search
          in: query
          description: The start of an ID or an address, a country's code, or part of an agent, a version, a chain, a country or an AS.
          schema: {type: string}
        - name: format
          in: query
          description: CSV holds all matches, unless `limit` is given.
          schema: {type: string, enum: [json, csv], default: json}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/after"
      responses:
        "200":
          description: A page of 100 nodes, or of `limit`, without `sessions` and `earlier_agents`.
          content:
            application/json:
              schema:
                type: object
                required: [nodes, next]
                properties:
                  nodes: {type: array, items: {$ref: "#/components/schemas/Node"}}
                  next: {$ref: "#/components/schemas/Next"}
            text/csv:
              schema: {type: string}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/nodes/{network}/{addr}:
    get:
      operationId: getNode
      summary: One node, with its sessions and earlier agents
      parameters:
        - {name: network, in: path, required: true, schema: {type: string}}
        - {name: addr, in: path, required: true, description: The ID where nodes have one., schema: {type: string}, example: "192.0.2.7:6346"}
      responses:
        "200":
          description: The node. One that never answered, or was forgotten, gets 404.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Node"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/networks:
    get:
      operationId: listNetworks
      summary: The other protocols and the latest crawls, by name
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/after"
      responses:
        "200":
          description: The networks that are switched on.
          content:
            application/json:
              schema:
                type: object
                required: [networks, next]
                properties:
                  networks: {type: array, items: {$ref: "#/components/schemas/Network"}}
                  next: {$ref: "#/components/schemas/Next"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/fleet:
    get:
      operationId: getFleet
      summary: The servers that share a NATS server, and the peers that they see between them
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/after"
      responses:
        "200":
          description: The members, by name. There are none outside a fleet.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Fleet"}
        default: {$ref: "#/components/responses/Error"}
components:
  parameters:
    limit:
      name: limit
      in: query
      description: The most items in a page. More than 1,000 counts as 1,000.
      schema: {type: integer, minimum: 1}
    after:
      name: after
      in: query
      description: The `next` of the page before.
      schema: {type: string}
    to:
      name: to
      in: query
      description: A time in any form that `from` takes. Now by default.
      schema: {type: string}
  responses:
    Error:
      description: 400 for a bad parameter, 503 while the history cannot be read or the server is busy.
      content:
        application/json:
          schema:
            type: object
            required: [error]
            properties:
              error: {type: string}
  schemas:
    Count: {type: integer, format: int64, minimum: 0}
    Next: {type: string, nullable: true, description: Null on the last page.}
    Tallies: {type: object, nullable: true, additionalProperties: {$ref: "#/components/schemas/Count"}}
    Reachability: {type: string, enum: [unknown, open, firewalled]}
    Size:
      type: object
      nullable: true
      required: [nodes, low, high, basis, answering, leaves, contacts, time, warnings]
      properties:
        nodes: {type: integer, description: The answering nodes plus the leaves.}
        low: {$ref: "#/components/schemas/Count"}
        high: {type: integer, nullable: true, description: Null if only a lower bound is known.}
        basis:
          type: string
          enum: [exact, estimate, rough, at_least]
          description: Only with `estimate` is the range a 95% interval.
        answering: {$ref: "#/components/schemas/Count"}
        leaves: {$ref: "#/components/schemas/Count"}
        contacts: {$ref: "#/components/schemas/Count"}
        time: {type: string, format: date-time}
        warnings:
          type: array
          items:
            type: object
            required: [code, text]
            properties:
              code: {type: string, example: clusters}
              text: {type: string}
    Counts:
      type: object
      required: [sharing, bearshare, authenticated]
      properties:
        sharing: {$ref: "#/components/schemas/Count"}
        bearshare: {$ref: "#/components/schemas/Count"}
        authenticated: {$ref: "#/components/schemas/Count"}
    Direct:
      description: Distinct peers that this node saw itself.
      type: object
      required: [nodes, sharing, bearshare, authenticated]
      properties:
        nodes: {$ref: "#/components/schemas/Count"}
        sharing: {$ref: "#/components/schemas/Count"}
        bearshare: {$ref: "#/components/schemas/Count"}
        authenticated: {$ref: "#/components/schemas/Count"}
    Horizon:
      description: >-
        `reported` sums the links' latest reports, so it counts a peer once for each
        link that sees it. `at_least` is the larger of `direct` and the largest single
        report, and `horizon` the larger of `direct` and `reported`.
      type: object
      required: [links, hops, direct, reported, at_least, horizon, saturated, hsep, address, firewall]
      properties:
        links: {$ref: "#/components/schemas/Count"}
        hops:
          type: array
          items:
            type: object
            required: [hop, direct, reported]
            properties:
              hop: {type: integer, minimum: 1, maximum: 15}
              direct: {$ref: "#/components/schemas/Direct"}
              reported: {$ref: "#/components/schemas/Counts"}
        direct: {$ref: "#/components/schemas/Direct"}
        reported: {$ref: "#/components/schemas/Counts"}
        at_least: {$ref: "#/components/schemas/Counts"}
        horizon: {$ref: "#/components/schemas/Counts"}
        saturated: {type: boolean, description: True while a limit makes `direct` too low.}
        hsep:
          description: Cumulative rows, as on the wire. Empty until a link sends HSEP.
          type: array
          items:
            type: object
            required: [hop, nodes, files, kib]
            properties:
              hop: {type: integer, minimum: 1}
              nodes: {$ref: "#/components/schemas/Count"}
              files: {$ref: "#/components/schemas/Count"}
              kib: {$ref: "#/components/schemas/Count"}
        crawled:
          description: The true number of nodes at each hop. Present while the latest crawl is an exact one.
          type: object
          required: [time, nodes]
          properties:
            time: {type: string, format: date-time, description: When that crawl ended.}
            nodes: {type: array, items: {$ref: "#/components/schemas/Count"}, description: From hop 1 on.}
        hsep_partial_from:
          description: The first hop whose HSEP row is too low, because one link's row passed 100 million nodes. Absent if none is.
          type: integer
          minimum: 2
        main_source:
          description: The link that alone named more than half of `direct`, and how many peers those are. Absent if there is none.
          type: object
          required: [ip, nodes]
          properties:
            ip: {type: string}
            nodes: {$ref: "#/components/schemas/Count"}
        caching_links: {type: integer, minimum: 1, description: Links that answer pings from a cache. Through them `direct` is only a sample. Absent if there is none.}
        address: {type: string, nullable: true, description: This node as its links see it. Null until several agree.}
        firewall:
          type: object
          required: [tcp, udp]
          properties:
            tcp: {$ref: "#/components/schemas/Reachability"}
            udp: {$ref: "#/components/schemas/Reachability"}
    Peer:
      type: object
      required: [addr, hops, flags, sharing]
      properties:
        addr: {type: string, example: "192.0.2.7:6346"}
        hops: {type: integer, minimum: 1, maximum: 15}
        flags: {type: integer, description: "The sum of 1 (free peer slot), 2 (free leaf slot), 4 (BearShare) and 8 (ultrapeer)."}
        sharing: {type: boolean}
        agent: {type: string, description: Text from the peer.}
        files: {$ref: "#/components/schemas/Count"}
        kib: {$ref: "#/components/schemas/Count"}
    Traffic:
      type: object
      required: [messages, bytes]
      properties:
        messages: {$ref: "#/components/schemas/Count"}
        bytes: {$ref: "#/components/schemas/Count"}
    Link:
      type: object
      required: [id, remote, agent, since, outgoing, leaf, deflate, authenticated, trusted, hops_flow, report, report_ignored, in, out, unsent]
      properties:
        id: {$ref: "#/components/schemas/Count"}
        remote: {type: string, description: The far end of the connection.}
        addr: {type: string, description: "Where the peer listens, if it said so."}
        agent: {type: string, description: Text from the peer.}
        since: {type: string, format: date-time}
        outgoing: {type: boolean}
        leaf: {type: boolean}
        deflate: {type: boolean}
        authenticated: {type: boolean}
        trusted: {type: boolean}
        as_leaf: {type: boolean, description: This node is a leaf on the link.}
        hops_flow: {type: integer, nullable: true}
        report:
          description: The total of the link's latest Horizon Pong.
          nullable: true
          allOf: [{$ref: "#/components/schemas/Counts"}]
        report_ignored: {type: boolean, description: True if the report is too large to be believed.}
        in: {$ref: "#/components/schemas/Traffic"}
        out: {$ref: "#/components/schemas/Traffic"}
        unsent: {type: integer, description: Bytes that wait for the peer to read.}
    History:
      type: object
      required: [from, to, step, samples, next]
      properties:
        from: {type: string, format: date-time}
        to: {type: string, format: date-time}
        step: {type: integer, minimum: 10, description: Seconds.}
        samples:
          type: array
          items:
            type: object
            required: [time, values]
            properties:
              time: {type: string, format: date-time, description: The start of the step.}
              values:
                type: object
                additionalProperties: {type: number}
                example: {links: 32, direct.nodes: 10212.5}
        next: {$ref: "#/components/schemas/Next"}
    Crawl:
      type: object
      required: [time, network, discovered, reachable, busy, unreachable, leaves, edges, seconds, errors, agents, estimate]
      properties:
        id: {type: integer, description: Only in /api/v1/crawls.}
        time: {type: string, format: date-time, description: When the crawl ended.}
        network: {type: string}
        discovered: {$ref: "#/components/schemas/Count"}
        reachable: {$ref: "#/components/schemas/Count"}
        busy: {$ref: "#/components/schemas/Count"}
        unreachable: {$ref: "#/components/schemas/Count"}
        deferred: {type: integer, minimum: 1, description: Addresses that the pace left unvisited. Absent if there is none.}
        leaves: {$ref: "#/components/schemas/Count"}
        edges: {$ref: "#/components/schemas/Count"}
        seconds: {type: number}
        errors: {$ref: "#/components/schemas/Tallies"}
        agents: {$ref: "#/components/schemas/Tallies"}
        countries: {$ref: "#/components/schemas/Tallies"}
        asns: {$ref: "#/components/schemas/Tallies"}
        refusals: {$ref: "#/components/schemas/Tallies"}
        duplicates: {$ref: "#/components/schemas/Count"}
        chains: {$ref: "#/components/schemas/Tallies"}
        chain_names: {type: object, additionalProperties: {type: string}, description: Names of the known chains.}
        chain_clients: {type: object, additionalProperties: {$ref: "#/components/schemas/Tallies"}}
        chain_sizes:
          description: In a sample, the estimate of each chain with its 95% interval.
          type: object
          additionalProperties:
            type: object
            properties: {nodes: {type: integer}, low: {type: integer}, high: {type: integer}}
        figures: {type: object, additionalProperties: {type: number}, description: Numbers that only this network has.}
        size: {$ref: "#/components/schemas/Size"}
        estimate:
          description: Reachable nodes with their 95% interval. Null if the sample was too small.
          type: object
          nullable: true
          required: [nodes, low, high]
          properties:
            nodes: {$ref: "#/components/schemas/Count"}
            low: {$ref: "#/components/schemas/Count"}
            high: {$ref: "#/components/schemas/Count"}
    Share: {type: number, minimum: 0, maximum: 1, nullable: true}
    Node:
      type: object
      required: [addr, network, state, first_seen, last_seen, agent, client, version, country, asn, as_name, uptime]
      properties:
        id: {type: string, description: Present where the network knows its nodes by an ID.}
        addr: {type: string, description: Where the node last answered.}
        addrs: {type: array, items: {type: string}, description: All that a node with an ID announced.}
        address_changes: {type: integer, description: How often a node with an ID answered from an address that it did not have before.}
        chain: {type: string}
        transport: {type: string}
        protocols: {type: array, items: {type: string}}
        network: {type: string}
        state: {type: string, enum: [up, down], description: Down after two missed visits in a row.}
        confirmed: {type: boolean, description: Whether it answered the latest crawl.}
        first_seen: {type: string, format: date-time}
        last_seen: {type: string, format: date-time}
        agent: {type: string, description: Text from the node.}
        client: {type: string}
        version: {type: string}
        country: {type: string, description: An ISO code; empty if not known.}
        asn: {type: integer, format: int64, description: 0 if not known.}
        as_name: {type: string}
        uptime:
          description: The share of crawls that found the node, among those in each window that could have; null if not measured.
          type: object
          required: [2h, 1d, 7d, 30d]
          additionalProperties: {$ref: "#/components/schemas/Share"}
        sessions:
          type: array
          items:
            type: object
            required: [from, to]
            properties:
              from: {type: string, format: date-time, description: The first visit that was answered.}
              to: {type: string, format: date-time, nullable: true, description: "The first visit that was missed or, if that came late or the node is unconfirmed, the last answer. Null while the node is confirmed."}
        earlier_agents:
          type: array
          items:
            type: object
            required: [agent, until]
            properties:
              agent: {type: string}
              until: {type: string, format: date-time}
    CensusPoint:
      description: The nodes that answered one crawl. Each map has its largest entries, and the rest under `other`.
      type: object
      required: [time, up, estimated, clients, versions, countries, asns, joined, left]
      properties:
        time: {type: string, format: date-time, nullable: true}
        up: {type: integer, nullable: true, description: The size's `answering`.}
        estimated: {type: boolean, description: "Whether `up` is an estimate, which the maps split by the shares among `answered`."}
        answered: {$ref: "#/components/schemas/Count"}
        chains: {$ref: "#/components/schemas/Tallies"}
        protocols: {$ref: "#/components/schemas/Tallies"}
        transports: {$ref: "#/components/schemas/Tallies"}
        agents: {$ref: "#/components/schemas/Tallies"}
        clients: {$ref: "#/components/schemas/Tallies"}
        versions: {$ref: "#/components/schemas/Tallies"}
        countries: {$ref: "#/components/schemas/Tallies"}
        asns: {$ref: "#/components/schemas/Tallies"}
        as_names: {type: object, nullable: true, additionalProperties: {type: string}}
        joined: {type: integer, nullable: true, description: "Answers to a full crawl by nodes that did not answer the full crawl before: since `since` or, in `trend`, the point before."}
        left: {type: integer, nullable: true, description: The reverse of `joined`.}
    Census:
      allOf:
        - $ref: "#/components/schemas/CensusPoint"
        - type: object
          required: [network, known, down, unconfirmed, since, sessions, notes, trend]
          properties:
            network: {type: string}
            known: {type: integer, nullable: true, description: The stored nodes.}
            down: {type: integer, nullable: true, description: Those that have missed two visits in a row.}
            unconfirmed: {type: integer, nullable: true, description: Those that are not down and did not answer the latest crawl.}
            since: {type: string, format: date-time, nullable: true, description: The crawl from which `joined` and `left` count; 24 hours ago if full crawls reach back so far.}
            notes: {type: array, items: {type: string}, description: Why these figures may mislead.}
            trend: {type: array, items: {$ref: "#/components/schemas/CensusPoint"}}
            sessions:
              type: object
              required: [curve, median_seconds, missed, seen_median_seconds, interval_seconds, ended, censored, untimed]
              properties:
                curve:
                  description: The share of sessions that last longer than `seconds`.
                  type: array
                  items:
                    type: object
                    required: [seconds, share]
                    properties:
                      seconds: {type: number}
                      share: {$ref: "#/components/schemas/Share"}
                median_seconds: {type: number, nullable: true, description: Null until 30 sessions have ended and it has an interval.}
                median_low_seconds: {type: number, nullable: true}
                median_high_seconds: {type: number, nullable: true}
                bridged: {type: number, description: The estimated share of sessions after which the node was back before it counted as down.}
                missed: {type: number, description: The estimated share of sessions that fell between two visits.}
                seen_median_seconds: {type: number, nullable: true, description: The median with no allowance for `missed` and `bridged`.}
                interval_seconds: {type: number}
                ended: {type: integer, description: Sessions that were seen from start to end.}
                censored: {type: integer, description: Those whose end was not seen.}
                untimed: {type: integer, description: Those whose start was not seen.}
    Network:
      type: object
      required: [name]
      properties:
        name: {type: string}
        counts: {$ref: "#/components/schemas/Tallies"}
        drops: {$ref: "#/components/schemas/Tallies"}
        crawl: {$ref: "#/components/schemas/Crawl"}
        failure:
          description: Present while the latest crawl is a failed one. `crawl` is then an earlier one.
          type: object
          required: [time, cause]
          properties:
            time: {type: string, format: date-time}
            cause: {type: string}
    Fleet:
      type: object
      required: [members, nodes, connected, disagreements, next]
      properties:
        members:
          type: array
          items:
            type: object
            required: [name, links, nodes]
            properties:
              name: {type: string}
              links: {$ref: "#/components/schemas/Count"}
              nodes: {$ref: "#/components/schemas/Count"}
              sizes:
                type: object
                description: The member's latest size of each network that it measures, by the network's name.
                additionalProperties: {$ref: "#/components/schemas/Size"}
        disagreements:
          type: array
          description: The networks of which two members have ranges that lie more than 1% apart.
          items:
            type: object
            required: [network, smaller, larger, text]
            properties:
              network: {type: string}
              smaller: {type: string, description: The member with the lowest upper bound.}
              larger: {type: string, description: The member with the highest lower bound.}
              text: {type: string}
        nodes: {type: integer, description: "The union of the members' peers, within 2%."}
        connected: {type: boolean, description: False while NATS is out of reach.}
        next: {$ref: "#/components/schemas/Next"}
