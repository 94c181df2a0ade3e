# The Debian package. scripts/release.sh sets VERSION, ARCH and STAGE.
name: horizond
version: ${VERSION}
arch: ${ARCH}
section: net
maintainer: The horizond authors
homepage: https://github.com/horizond/horizond
license: MIT
description: |-
  tells how big a peer-to-peer network is
  A crawler and a server that keeps a history and a census, with a simulator,
  a dashboard and Prometheus metrics.
recommends:
  - ca-certificates

contents:
  - src: ${STAGE}/horizond
    dst: /usr/bin/horizond
    expand: true
  - src: ${STAGE}/completions/horizond.bash
    dst: /usr/share/bash-completion/completions/horizond
    expand: true
  - src: ${STAGE}/completions/horizond.zsh
    dst: /usr/share/zsh/vendor-completions/_horizond
    expand: true
  - src: ${STAGE}/completions/horizond.fish
    dst: /usr/share/fish/vendor_completions.d/horizond.fish
    expand: true
  - src: ${STAGE}/docs/
    dst: /usr/share/doc/horizond/docs
    expand: true
  - src: LICENSE
    dst: /usr/share/doc/horizond/copyright
  - src: deploy/debian/horizond.service
    dst: /lib/systemd/system/horizond.service
  - src: deploy/horizond.toml
    dst: /etc/horizond/horizond.toml
    type: config|noreplace
    file_info:
      mode: 0644 # the service's user changes with each start
  - src: deploy/debian/horizond.env
    dst: /etc/default/horizond
    type: config|noreplace
    file_info:
      mode: 0600 # it may hold a password

scripts:
  postinstall: deploy/debian/postinst
  preremove: deploy/debian/prerm
  postremove: deploy/debian/postrm
