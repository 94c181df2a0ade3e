version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - intrange
    - misspell
    - modernize
    - nilerr
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
  settings:
    modernize:
      disable: [stringsbuilder] # tests join a few strings, and read better with +=
    depguard: # the directions of imports; the longest matching prefix decides
      rules:
        wire:
          list-mode: lax
          files: ["${base-path}/wire/**", "!$test"]
          deny:
            - {pkg: github.com/horizond/horizond/, desc: wire stands alone}
        public:
          list-mode: lax
          files: ["${base-path}/counters/**", "${base-path}/engine/**", "${base-path}/loadgen/**", "${base-path}/pool/**", "${base-path}/profiles/**", "!$test"]
          allow:
            - github.com/horizond/horizond/internal/netutil
            - github.com/horizond/horizond/internal/sys
            - github.com/horizond/horizond/internal/text
            - github.com/horizond/horizond/internal/network/gnutella/chat
            - github.com/horizond/horizond/internal/network/gnutella/client
            - github.com/horizond/horizond/internal/network/gnutella/handshake
            - github.com/horizond/horizond/internal/network/gnutella/traffic
            - github.com/horizond/horizond/internal/network/gnutella/udpcrawl
          deny:
            - {pkg: github.com/horizond/horizond/internal/, desc: public packages use only small leaves of internal}
        leaves:
          list-mode: lax
          files: ["**/internal/natsconn/**", "**/internal/netutil/**", "**/internal/node/**", "**/internal/sys/**", "**/internal/text/**", "!$test"]
          allow:
            - github.com/horizond/horizond/internal/netutil
            - github.com/horizond/horizond/internal/sys
            - github.com/horizond/horizond/internal/text
          deny:
            - {pkg: github.com/horizond/horizond/, desc: leaves import only each other}
        size:
          list-mode: lax
          files: ["**/internal/size/**", "!$test"]
          allow:
            - github.com/horizond/horizond/internal/netutil/scope
            - github.com/horizond/horizond/internal/size
          deny:
            - {pkg: github.com/horizond/horizond/, desc: &size size does no I/O and knows no crawler}
            - {pkg: database/sql, desc: *size}
            - {pkg: net$, desc: *size}
            - {pkg: net/http, desc: *size}
            - {pkg: os, desc: *size}
        generic:
          list-mode: lax
          files: ["**/internal/census/**", "**/internal/crawl/**", "**/internal/decode/**", "**/internal/sim/**", "!$test"]
          deny:
            - {pkg: github.com/horizond/horizond/internal/network, desc: &generic this serves every network and no server}
            - {pkg: github.com/horizond/horizond/internal/daemon, desc: *generic}
            - {pkg: github.com/horizond/horizond/internal/monitor, desc: *generic}
            - {pkg: github.com/horizond/horizond/engine, desc: *generic}
        networks:
          list-mode: lax
          files: ["**/internal/network/**", "!**/internal/network/all/**", "!$test"]
          allow:
            - github.com/horizond/horizond/internal/network/gnutella/
            - github.com/horizond/horizond/internal/network/libp2p/p2p
            - github.com/horizond/horizond/internal/network/ethereum/
          deny:
            - {pkg: github.com/horizond/horizond/internal/network/, desc: &networks a network knows no other network and no server}
            - {pkg: github.com/horizond/horizond/internal/census, desc: *networks}
            - {pkg: github.com/horizond/horizond/internal/daemon, desc: *networks}
            - {pkg: github.com/horizond/horizond/internal/monitor, desc: *networks}
            - {pkg: github.com/horizond/horizond/engine, desc: *networks}
            - {pkg: github.com/horizond/horizond/loadgen, desc: *networks}
            - {pkg: github.com/horizond/horizond/pool, desc: *networks}
        registry:
          list-mode: lax
          files: ["$all", "!**/internal/network/**", "!${base-path}/bench/**", "!$test"]
          allow:
            - github.com/horizond/horizond/internal/network/all
            - github.com/horizond/horizond/internal/network/gnutella
          deny:
            - {pkg: github.com/horizond/horizond/internal/network/, desc: reach a network through network/all}
        monitor:
          list-mode: lax
          files: ["**/internal/monitor/**", "!$test"]
          deny:
            - {pkg: github.com/horizond/horizond/internal/daemon, desc: the daemon starts the monitor}
        demo:
          list-mode: lax
          files: ["**/internal/**", "!$test"]
          deny:
            - {pkg: github.com/horizond/horizond/internal/demo, desc: the demo stands above the daemon and the simulator}
        testutil:
          list-mode: lax
          files: ["$all", "!**/*test/**", "!**/internal/testutil/**", "!${base-path}/bench/**", "!$test"]
          deny:
            - {pkg: github.com/horizond/horizond/internal/testutil, desc: only tests and benchmarks may use it}
  exclusions:
    presets:
      - std-error-handling

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes:
        - github.com/horizond/horizond

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
