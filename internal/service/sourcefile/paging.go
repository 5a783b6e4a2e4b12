package sourcefile

import (
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/service/reply"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
)

// A Scheme is a way to ask for the next page. But for ByLink, it is also the name of its placeholder.
type Scheme string

// The schemes.
const (
	ByOffset Scheme = "offset"
	ByPage   Scheme = "page"
	ByToken  Scheme = "token"
	ByLink   Scheme = "link"
)

// Paging says how one answer is spread over several replies.
type Paging struct {
	By Scheme `json:"by"`
	// Size is the most records on a page.
	Size int `json:"size"`
	// First is the number of the first page, or the offset of the first record.
	First int `json:"first"`
	// Wait is how long a token takes to become valid.
	Wait time.Duration `json:"-"`
}

// PageSize returns the most records that one request asks for.
func (d *Definition) PageSize() int {
	if d.Paging.By == "" {
		return d.K
	}
	return min(d.Paging.Size, d.K)
}

// Pages returns the most requests that one answer takes.
func (d *Definition) Pages() int { return (d.K + d.PageSize() - 1) / d.PageSize() }

func (d *decoder) paging(n *yaml.Node) error {
	p := &d.Paging
	err := yamlnode.Section(n, map[string]yamlnode.Setter{
		"by":    yamlnode.Parsed(&p.By, yamlnode.OneOf(ByOffset, ByPage, ByToken, ByLink)),
		"size":  yamlnode.Parsed(&p.Size, yamlnode.Integer(1, reply.MaxRecords)),
		"first": yamlnode.Parsed(&p.First, yamlnode.Integer(0, 1)),
		"next":  d.replyField(&d.Layout.Next),
		"wait":  yamlnode.Parsed(&p.Wait, duration),
	})
	followsNext := p.By == ByToken || p.By == ByLink
	switch {
	case err != nil:
		return err
	case p.By == "" || p.Size == 0:
		return yamlnode.Errorf(n, "needs `by` (offset, page, token or link) and `size` (the records on a page)")
	case p.By == ByToken && d.Layout.Next.Path == "":
		return yamlnode.Errorf(n, "needs `next`, the path of the token in a reply")
	case !followsNext && d.Layout.Next.Path != "":
		return yamlnode.Errorf(n, "`next` is for paging by token or link")
	case p.By == ByPage && yamlnode.Lookup(n, "first") == nil:
		// A wrong guess would skip the nearest records of every answer.
		return yamlnode.Errorf(n, "needs `first`, the number of the first page: 0 or 1. Try both in a browser, since a 1 where pages start at 0 skips the nearest records")
	}
	return nil
}

func (d *decoder) checkPaging(root *yaml.Node) error {
	for _, by := range []Scheme{ByOffset, ByPage, ByToken} {
		switch uses := d.Uses(string(by)); {
		case uses && d.Paging.By != by:
			return yamlnode.Errorf(yamlnode.Lookup(root, "url"), "the request holds {%s}, so it needs `paging: {by: %[1]s, size: ...}`", by)
		case !uses && d.Paging.By == by:
			return yamlnode.Errorf(yamlnode.Lookup(root, "paging"), "paging is by %s, so the request must hold {%[1]s}", by)
		}
	}
	if d.Paging.By != ByOffset && d.K%d.PageSize() != 0 {
		return yamlnode.Errorf(yamlnode.Lookup(root, "k"), "k is %d, which is not a whole number of pages of %d", d.K, d.PageSize())
	}
	return nil
}
