// The tour from Java: Tour URL USER, with the password in OPCUA_PASSWORD. See docs/clients.md.
import static org.eclipse.milo.opcua.stack.core.types.builtin.unsigned.Unsigned.*;

import java.nio.file.*;
import java.security.*;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.time.Instant;
import java.util.*;
import java.util.concurrent.*;
import java.util.stream.*;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.eclipse.milo.opcua.sdk.client.OpcUaClient;
import org.eclipse.milo.opcua.sdk.client.identity.UsernameProvider;
import org.eclipse.milo.opcua.sdk.client.subscriptions.*;
import org.eclipse.milo.opcua.sdk.core.types.DynamicStructType;
import org.eclipse.milo.opcua.stack.core.security.*;
import org.eclipse.milo.opcua.stack.core.types.builtin.*;
import org.eclipse.milo.opcua.stack.core.types.enumerated.*;
import org.eclipse.milo.opcua.stack.core.types.structured.*;
import org.eclipse.milo.opcua.stack.core.util.validation.ValidationCheck;

public class Tour {
  static OpcUaClient client;
  static OpcUaSubscription subscription;

  static X509Certificate certificate(String file) throws Exception {
    return (X509Certificate) CertificateFactory.getInstance("X.509").generateCertificate(Files.newInputStream(Path.of(file)));
  }

  /** It follows the URL that discovery gives, and checks that the server's certificate names that host. */
  static OpcUaClient connect(String url, String user) throws Exception {
    Security.addProvider(new BouncyCastleProvider()); // for RSA-PSS
    var own = certificate("client.der");
    var key = KeyFactory.getInstance("RSA").generatePrivate(new PKCS8EncodedKeySpec(Files.readAllBytes(Path.of("key.der"))));
    var trusted = new MemoryTrustListManager();
    trusted.addTrustedCertificate(certificate("server.der"));
    var validator = new DefaultClientCertificateValidator(trusted, ValidationCheck.ALL_OPTIONAL_CHECKS, new MemoryCertificateQuarantine());
    return OpcUaClient.create(
            url,
            endpoints -> endpoints.stream()
                .filter(each -> each.getSecurityMode() == MessageSecurityMode.SignAndEncrypt)
                .filter(each -> each.getSecurityPolicyUri().equals(SecurityPolicy.Aes256_Sha256_RsaPss.getUri()))
                .findFirst(),
            transport -> {},
            config -> config
                .setApplicationUri("urn:example:tour")
                .setKeyPair(new KeyPair(own.getPublicKey(), key))
                .setCertificate(own)
                .setCertificateChain(new X509Certificate[] {own})
                .setCertificateValidator(validator)
                .setSessionEndpointValidationEnabled(true)
                .setIdentityProvider(new UsernameProvider(user, System.getenv("OPCUA_PASSWORD"), validator)))
        .connect();
  }

  static NodeId node(String name) {
    return new NodeId(2, name);
  }

  static void check(StatusCode status) {
    if (!status.isGood()) throw new IllegalStateException(status.toString());
  }

  static Object read(String name) throws Exception {
    var value = client.readValue(0, TimestampsToReturn.Both, node(name));
    check(value.statusCode());
    return value.value().value();
  }

  static Variant[] call(String owner, String method, Object... arguments) throws Exception {
    var variants = Stream.of(arguments).map(Variant::new).toArray(Variant[]::new);
    var result = client.call(List.of(new CallMethodRequest(node(owner), node(owner + "." + method), variants))).getResults()[0];
    check(result.getStatusCode());
    return result.getOutputArguments();
  }

  /** A sampling interval of 0 and a deep queue give every edge. */
  static BlockingQueue<Object> watch(OpcUaMonitoredItem item) throws Exception {
    var inbox = new LinkedBlockingQueue<Object>();
    item.setSamplingInterval(0);
    item.setQueueSize(uint(1000));
    item.setDataValueListener((source, value) -> inbox.add(value.value().value()));
    item.setEventValueListener((source, fields) -> inbox.add(fields[0].value() + "#" + fields[1].value()));
    subscription.addMonitoredItem(item);
    subscription.synchronizeMonitoredItems();
    return inbox;
  }

  /** Milo builds the structure's decoder from its definition on the server. */
  static List<String> imagesOf(Object batch) throws Exception {
    var decoded = (DynamicStructType) ((ExtensionObject) batch).decode(client.getDynamicEncodingContext());
    return Stream.of((Object[]) decoded.getMembers().get("Changes"))
        .map(change -> (ByteString) ((DynamicStructType) change).getMembers().get("Value"))
        .map(image -> HexFormat.of().formatHex(image.bytesOrEmpty()))
        .toList();
  }

  static void show(String step, Stream<?> values) {
    System.out.println(step + ": " + values.map(String::valueOf).collect(Collectors.joining(" ")));
  }

  public static void main(String[] arguments) throws Exception {
    client = connect(arguments[0], arguments[1]);
    var names = client.getAddressSpace().browse(node("Card0.P1A")).stream().map(ReferenceDescription::getBrowseName);
    show("browse", names.filter(name -> name.namespaceIndex().intValue() == 2).map(QualifiedName::name));
    show("read", Stream.of(read("Card0.CN1.ControlWord")));

    call("Card0.Sim", "Wire", "P1A1", "P2B0");
    show("call", Stream.of(Math.round((Double) call("Card0.Timer", "StartPeriod", 10.0)[0].value())));

    subscription = new OpcUaSubscription(client, 10);
    subscription.create();
    var edges = watch(OpcUaMonitoredItem.newDataItem(node("Card0.P2B0")));
    var batches = watch(OpcUaMonitoredItem.newDataItem(node("Card0.Changes")));
    var first = edges.take();
    var images = new ArrayList<>(imagesOf(batches.take()));
    for (var value : List.of(true, false, true))
      check(client.writeValues(List.of(node("Card0.P1A1")), List.of(new DataValue(new Variant(value)))).get(0));
    show("write", Stream.of(read("Card0.P2B0")));
    show("subscribe", Stream.of(first, edges.take(), edges.take(), edges.take()));
    while (images.size() < 4) images.addAll(imagesOf(batches.take()));
    show("changes", images.stream());

    var type = new NodeId(4, "InterruptEventType");
    var filter = new EventFilterBuilder().select(type, new QualifiedName(4, "Source")).select(type, new QualifiedName(4, "Sequence"));
    var events = watch(OpcUaMonitoredItem.newEventItem(node("Card0"), filter.build()));
    call("Card0.Interrupts", "SetControl", ubyte(0x0C)); // gives INT2 to the timer
    show("events", Stream.of(events.take(), events.take(), events.take()));
    call("Card0.Interrupts", "Stop");

    var lastHour = new ReadRawModifiedDetails(false, new DateTime(Instant.now().minusSeconds(3600)), DateTime.now(), uint(0), false);
    var line = new HistoryReadValueId(node("Card0.P2B0"), null, QualifiedName.NULL_VALUE, ByteString.NULL_VALUE);
    var result = client.historyRead(lastHour, TimestampsToReturn.Source, false, List.of(line)).getResults()[0];
    check(result.getStatusCode());
    var past = Stream.of(((HistoryData) result.getHistoryData().decode(client.getStaticEncodingContext())).getDataValues());
    show("history", past.filter(each -> each.statusCode().isGood()).map(each -> each.value().value()));
    client.disconnect();
  }
}
