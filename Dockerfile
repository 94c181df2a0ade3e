FROM golang:1.27 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
RUN CGO_ENABLED=0 go build -trimpath -o /image/usr/bin/horizond \
      -ldflags "-s -w -X github.com/horizond/horizond/internal/sys/version.release=$VERSION" ./cmd/horizond \
 && install -D -m 644 /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/ca-certificates.crt \
 && install -d -m 1777 /image/tmp \
 && install -d -o 65532 -g 65532 /image/data

FROM scratch
COPY --from=build /image/ /
USER 65532:65532
WORKDIR /data
VOLUME /data
ENV HORIZOND_DATA=/data HORIZOND_HTTP=:8346
EXPOSE 6346 6346/udp 8346
ENTRYPOINT ["/usr/bin/horizond"]
CMD ["serve"]
