package geofile

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path"
	"slices"

	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/warning"
)

// mostListed is how many folders or links are remembered for a message.
const mostListed = 100

var errLongKML = fmt.Errorf("the KML is longer than the limit of %d MiB", MaxBytes>>20)

// A kmlReader walks the folders of one or more documents. A folder serves as a layer.
type kmlReader struct {
	*reading
	xml       *xmlReader
	documents []*part
	// within names the folders that are open, from the outermost.
	within []string
	// folders lists those that hold features of the kind wanted, and links the documents that are elsewhere.
	folders, links []string
	placemarks     int
	layerFound     bool
}

func (r *reading) looseKML() error {
	document, err := diskPart(r.path)
	if err != nil {
		return err
	}
	return r.kml([]*part{document})
}

// kml reads every document, since the first in a KMZ may only link to the others.
func (r *reading) kml(documents []*part) error {
	k := &kmlReader{reading: r, documents: documents}
	left, stated := int64(MaxBytes), int64(0)
	for _, document := range documents {
		stated += min(document.size, MaxBytes+1)
	}
	if stated > left {
		return errLongKML
	}
	var western, doubtful bool
	for _, document := range documents {
		if err := document.stream(MaxBytes, func(content io.Reader) error { return k.document(content, document.name, &left) }); err != nil {
			return err
		}
		w, d := k.xml.text.Guessed()
		western, doubtful = western || w, doubtful || d
	}
	r.Guessed(western, doubtful, "save it as UTF-8")
	switch {
	case k.placemarks == 0 && len(k.links) > 0:
		return fmt.Errorf("it only links to %s, which is not fetched: download that, or export the map with its data", field.List(k.links))
	case r.layer != "" && !k.layerFound:
		return fmt.Errorf("there is no folder %s: the folders of %s are %s", field.Quote(r.layer), r.want, field.List(k.folders))
	case r.layer == "" && len(k.folders) > 1:
		r.Note("read all of the folders %s: for one alone, write %s", field.List(k.folders), r.example(k.folders[0]))
	}
	if len(k.links) > 0 {
		r.Warn(warning.SkippedFeatures, "it links to %s, which is not fetched, so any features there are left out", field.List(k.links))
	}
	return nil
}

func (k *kmlReader) document(content io.Reader, name string, left *int64) (err error) {
	if k.xml, err = newXMLReader(content, name, left); err != nil {
		return err
	}
	isKML := false
	err = k.xml.children(func(root xml.StartElement) error {
		isKML = isKML || slices.Contains([]string{"kml", "Document", "Folder", "Placemark"}, root.Name.Local)
		return k.element(root)
	})
	if err != nil {
		line, _ := k.xml.decoder.InputPos()
		if len(k.documents) > 1 {
			return fmt.Errorf("%s, line %d: %w", field.Quote(name), line, err)
		}
		return fmt.Errorf("line %d: %w", line, err)
	}
	if !isKML {
		return errors.New("this is not KML: it has no <kml> element")
	}
	return nil
}

func (k *kmlReader) element(start xml.StartElement) error {
	switch start.Name.Local {
	case "kml":
		return k.xml.children(k.element)
	case "Document", "Folder":
		return k.folder()
	case "Placemark":
		return k.placemark(start)
	case "NetworkLink", "Link", "Url":
		return k.xml.children(k.element)
	case "href":
		return k.link()
	}
	return nil
}

func (k *kmlReader) folder() error {
	at := len(k.within)
	k.within = append(k.within, "")
	defer func() { k.within = k.within[:at] }()
	return k.xml.children(func(child xml.StartElement) error {
		if child.Name.Local != "name" {
			return k.element(child)
		}
		name, err := k.xml.content()
		k.within[at] = name
		k.layerFound = k.layerFound || field.Key(name) == field.Key(k.layer)
		return err
	})
}

// link keeps only the host of an address, since the rest may hold a key.
func (k *kmlReader) link() error {
	target, err := k.xml.content()
	if address, err := url.Parse(target); err == nil && address.Host != "" {
		k.links = remember(k.links, address.Host)
		return nil
	} else if err == nil {
		target = address.Path
	}
	if !slices.ContainsFunc(k.documents, func(p *part) bool { return path.Base(p.name) == path.Base(target) }) {
		k.links = remember(k.links, target)
	}
	return err
}

func remember(names []string, name string) []string {
	name = field.Shorten(name, maxNameLength)
	if name == "" || len(names) == mostListed || slices.Contains(names, name) {
		return names
	}
	return append(names, name)
}

func (k *kmlReader) placemark(start xml.StartElement) error {
	k.placemarks++
	p := placemark{xml: k.xml, Feature: Feature{Number: k.placemarks, ID: attribute(start, "id")}}
	if err := k.xml.children(p.element); err != nil {
		return err
	}
	folder := ""
	if len(k.within) > 0 {
		folder = k.within[len(k.within)-1]
	}
	if k.want == Points && len(p.Points) > 0 || k.want == Polygons && len(p.Polygons) > 0 {
		k.folders = remember(k.folders, folder)
	}
	if k.layer != "" && field.Index(k.within, k.layer) < 0 {
		return nil
	}
	if folder != "" && field.Index(p.Columns, "folder") < 0 {
		p.Columns, p.Values = append(p.Columns, "folder"), append(p.Values, folder)
	}
	return k.emit(p.Feature)
}
