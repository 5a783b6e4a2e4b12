package standin

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/nearcount/nearcount/internal/fault"
)

// Listen opens a port on this machine only. The address is HOST:PORT, :PORT or
// PORT, and port 0 takes any free one.
func Listen(address string) (net.Listener, error) {
	address, err := loopbackAddress(address)
	if err != nil {
		return nil, err
	}
	return net.Listen("tcp", address)
}

func loopbackAddress(address string) (string, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		host, port = "", address
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return "", fault.Inputf("address %q: write HOST:PORT, such as 127.0.0.1:8080, with a port from 0 to 65535", address)
	}
	if host == "" || strings.EqualFold(host, "localhost") {
		host = "127.0.0.1"
	}
	if !isLoopback(host) {
		return "", fault.Inputf("address %q: the stand-in has no access control, so it listens only on loopback, such as 127.0.0.1 or [::1]", address)
	}
	return net.JoinHostPort(host, port), nil
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return err == nil && ip.IsLoopback() || strings.EqualFold(host, "localhost")
}

// Serve answers requests until ctx ends, and closes the listener.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	server := &http.Server{
		ReadHeaderTimeout: 10 * time.Second,
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			// A web page could otherwise read the data, through a name that it points at loopback.
			if !isLoopback((&url.URL{Host: r.Host}).Hostname()) {
				refuse(w, http.StatusForbidden, "ask for this service by a loopback address or as localhost")
				return
			}
			s.ServeHTTP(w, r)
		}),
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
