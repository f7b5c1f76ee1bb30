// The tour from Go: tour URL USER, with the password in OPCUA_PASSWORD. See docs/clients.md.
package main

import (
	"context"
	"crypto/rsa"
	"crypto/x509"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"github.com/gopcua/opcua"
	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"
)

// gopcua reads no definitions from a server, so ChangeBatchDataType is spelled out here.
type change struct {
	Time   time.Time
	Status ua.StatusCode
	Value  []byte
}

type changeBatch struct {
	Sequence, Lost uint64
	Changes        []*change
}

var (
	ctx    = context.Background()
	client *opcua.Client
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func check(status ua.StatusCode) {
	if status != ua.StatusOK {
		log.Fatal(status)
	}
}

func node(name string) *ua.NodeID { return ua.NewStringNodeID(2, name) }

func show(step string, values ...any) { fmt.Println(append([]any{step + ":"}, values...)...) }

func connect(url, user string) {
	endpoints := must(opcua.GetEndpoints(ctx, url))
	endpoint := must(opcua.SelectEndpoint(endpoints, "Basic256Sha256", ua.MessageSecurityModeSignAndEncrypt))
	key := must(x509.ParsePKCS8PrivateKey(must(os.ReadFile("key.der"))))
	client = must(opcua.NewClient(endpoint.EndpointURL,
		opcua.CertificateFile("client.der"),
		opcua.PrivateKey(key.(*rsa.PrivateKey)),
		opcua.AuthUsername(user, os.Getenv("OPCUA_PASSWORD")),
		opcua.SecurityFromEndpoint(endpoint, ua.UserTokenTypeUserName),
		opcua.RemoteCertificateFile("server.der")))
	must(0, client.Connect(ctx))
}

func call(owner, method string, arguments ...any) []*ua.Variant {
	request := &ua.CallMethodRequest{ObjectID: node(owner), MethodID: node(owner + "." + method)}
	for _, argument := range arguments {
		request.InputArguments = append(request.InputArguments, ua.MustVariant(argument))
	}
	result := must(client.Call(ctx, request))
	check(result.StatusCode)
	return result.OutputArguments
}

// watch gives a channel of values, or of events if there is a filter. A sampling interval of 0 gives every edge.
func watch(name string, attribute ua.AttributeID, filter *ua.ExtensionObject) <-chan any {
	messages, inbox := make(chan *opcua.PublishNotificationData), make(chan any, 1000)
	subscription := must(client.Subscribe(ctx, &opcua.SubscriptionParameters{Interval: 10 * time.Millisecond}, messages))
	item := opcua.NewMonitoredItemCreateRequestWithDefaults(node(name), attribute, 0)
	item.RequestedParameters = &ua.MonitoringParameters{SamplingInterval: 0, QueueSize: 1000, Filter: filter}
	go func() {
		for message := range messages {
			switch data := must(message.Value, message.Error).(type) {
			case *ua.DataChangeNotification:
				for _, each := range data.MonitoredItems {
					inbox <- each.Value.Value.Value()
				}
			case *ua.EventNotificationList:
				for _, each := range data.Events {
					inbox <- fmt.Sprintf("%v#%v", each.EventFields[0].Value(), each.EventFields[1].Value())
				}
			}
		}
	}()
	check(must(subscription.Monitor(ctx, ua.TimestampsToReturnBoth, item)).Results[0].StatusCode)
	return inbox
}

func imagesOf(batch any) (images []any) {
	for _, each := range batch.(*ua.ExtensionObject).Value.(*changeBatch).Changes {
		images = append(images, fmt.Sprintf("%x", each.Value))
	}
	return images
}

func interruptField(name string) *ua.SimpleAttributeOperand {
	return &ua.SimpleAttributeOperand{
		TypeDefinitionID: ua.NewStringNodeID(4, "InterruptEventType"),
		BrowsePath:       []*ua.QualifiedName{{NamespaceIndex: 4, Name: name}},
		AttributeID:      ua.AttributeIDValue,
	}
}

func main() {
	ua.RegisterExtensionObject(ua.NewStringNodeID(4, "ChangeBatchDataType.DefaultBinary"), new(changeBatch))
	connect(os.Args[1], os.Args[2])
	defer client.Close(ctx)

	var names []string
	port := client.Node(node("Card0.P1A"))
	for _, each := range must(port.References(ctx, id.HasComponent, ua.BrowseDirectionForward, ua.NodeClassAll, true)) {
		if each.BrowseName.NamespaceIndex == 2 {
			names = append(names, each.BrowseName.Name)
		}
	}
	show("browse", strings.Join(names, " "))
	show("read", must(client.Node(node("Card0.CN1.ControlWord")).Value(ctx)).Value())

	call("Card0.Sim", "Wire", "P1A1", "P2B0")
	show("call", call("Card0.Timer", "StartPeriod", 10.0)[0].Value())

	edges, batches := watch("Card0.P2B0", ua.AttributeIDValue, nil), watch("Card0.Changes", ua.AttributeIDValue, nil)
	first, images := <-edges, imagesOf(<-batches)
	for _, level := range []bool{true, false, true} {
		value := &ua.DataValue{EncodingMask: ua.DataValueValue, Value: ua.MustVariant(level)}
		write := &ua.WriteValue{NodeID: node("Card0.P1A1"), AttributeID: ua.AttributeIDValue, Value: value}
		check(must(client.Write(ctx, &ua.WriteRequest{NodesToWrite: []*ua.WriteValue{write}})).Results[0])
	}
	show("write", must(client.Node(node("Card0.P2B0")).Value(ctx)).Value())
	show("subscribe", first, <-edges, <-edges, <-edges)
	for len(images) < 4 {
		images = append(images, imagesOf(<-batches)...)
	}
	show("changes", images...)

	fields := []*ua.SimpleAttributeOperand{interruptField("Source"), interruptField("Sequence")}
	filter := ua.NewExtensionObject(&ua.EventFilter{SelectClauses: fields, WhereClause: &ua.ContentFilter{}})
	events := watch("Card0", ua.AttributeIDEventNotifier, filter)
	call("Card0.Interrupts", "SetControl", byte(0x0C)) // gives INT2 to the timer
	show("events", <-events, <-events, <-events)
	call("Card0.Interrupts", "Stop")

	line := []*ua.HistoryReadValueID{{NodeID: node("Card0.P2B0"), DataEncoding: &ua.QualifiedName{}}}
	lastHour := &ua.ReadRawModifiedDetails{StartTime: time.Now().Add(-time.Hour), EndTime: time.Now()}
	result := must(client.HistoryReadRawModified(ctx, line, lastHour)).Results[0]
	check(result.StatusCode)
	var past []any
	for _, each := range result.HistoryData.Value.(*ua.HistoryData).DataValues {
		if each.Status == ua.StatusOK {
			past = append(past, each.Value.Value())
		}
	}
	show("history", past...)
}
