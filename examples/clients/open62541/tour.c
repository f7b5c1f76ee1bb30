/*
 * The tour from C: tour URL USER, with the password in OPCUA_PASSWORD. See docs/clients.md.
 * With a port number in place of the URL, it waits there on loopback for the server's reverse connect.
 */
#include <open62541/client_config_default.h>
#include <open62541/client_highlevel.h>
#include <open62541/client_subscriptions.h>
#include <open62541/plugin/log_stdout.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NODE(name) UA_NODEID_STRING(2, name)
#define SCALAR(pointer, kind) ((UA_Variant){.type = &UA_TYPES[UA_TYPES_##kind], .data = (pointer)})
#define TEXT(string) (int)(string).length, (const char *)(string).data

/* What a subscription has brought, as words. */
struct inbox {
    int count;
    char words[4][64];
};

static UA_Client *client;

static void check(UA_StatusCode status)
{
    if (status == UA_STATUSCODE_GOOD)
        return;
    fprintf(stderr, "%s\n", UA_StatusCode_name(status));
    exit(1);
}

static UA_ByteString load(const char *path, UA_Byte buffer[static 4096])
{
    FILE *file = fopen(path, "rb");
    check(file == NULL ? UA_STATUSCODE_BADNOTFOUND : UA_STATUSCODE_GOOD);
    UA_ByteString bytes = {fread(buffer, 1, 4096, file), buffer};
    fclose(file);
    return bytes;
}

static void connect_to(const char *url, const char *user, const char *password)
{
    static UA_Byte files[3][4096];
    static UA_Logger logger;
    logger = UA_Log_Stdout_withLevel(UA_LOGLEVEL_ERROR);
    UA_ClientConfig config = {.logging = &logger};
    UA_ByteString server = load("server.der", files[0]);
    check(UA_ClientConfig_setDefaultEncryption(&config, load("client.der", files[1]), load("key.der", files[2]),
                                               &server, 1, NULL, 0));
    config.timeout = 30000;
    config.tcpReuseAddr = true;
    config.securityMode = UA_MESSAGESECURITYMODE_SIGNANDENCRYPT;
    config.securityPolicyUri = UA_STRING_ALLOC("http://opcfoundation.org/UA/SecurityPolicy#Aes128_Sha256_RsaOaep");
    UA_String_clear(&config.clientDescription.applicationUri);
    config.clientDescription.applicationUri = UA_STRING_ALLOC("urn:example:tour");
    check(UA_ClientConfig_setAuthenticationUsername(&config, user, password));
    client = UA_Client_newWithConfig(&config);
    if (atoi(url) == 0) {
        check(UA_Client_connect(client, url));
        return;
    }
    UA_String loopback = UA_STRING("127.0.0.1");
    /* The first connection finds the endpoint. The library then fails to dial it, and a second one takes the session.
     */
    check(UA_Client_startListeningForReverseConnect(client, &loopback, 1, (UA_UInt16)atoi(url)));
    while (UA_Client_run_iterate(client, 100) == UA_STATUSCODE_GOOD)
        continue;
    check(UA_Client_startListeningForReverseConnect(client, &loopback, 1, (UA_UInt16)atoi(url)));
    for (UA_SessionState state = UA_SESSIONSTATE_CLOSED; state != UA_SESSIONSTATE_ACTIVATED;) {
        check(UA_Client_run_iterate(client, 100));
        UA_Client_getState(client, NULL, &state, NULL);
    }
}

static const char *word_for(const UA_Variant *level)
{
    return *(UA_Boolean *)level->data ? "true" : "false";
}

/* Past the fourth, a word goes nowhere. */
static char *next_word(struct inbox *inbox)
{
    static char spare[64];
    return inbox->count < 4 ? inbox->words[inbox->count++] : spare;
}

static void await(struct inbox *inbox, int count)
{
    while (inbox->count < count)
        check(UA_Client_run_iterate(client, 100));
}

static void show(const char *step, struct inbox *inbox, int count)
{
    await(inbox, count);
    printf("%s:", step);
    for (int i = 0; i < count; i++)
        printf(" %s", inbox->words[i]);
    printf("\n");
}

static void on_edge(UA_Client *from, UA_UInt32 subscription, void *context, UA_UInt32 item, void *inbox,
                    UA_DataValue *value)
{
    strcpy(next_word(inbox), word_for(&value->value));
}

/* The types came from the server's definitions, so members are found by name. An array is a length and a pointer. */
static char *member(void *structure, const UA_DataType *type, const char *name, const UA_DataType **member_type)
{
    size_t offset;
    UA_Boolean is_array;
    check(UA_DataType_getStructMember(type, name, &offset, member_type, &is_array) ? UA_STATUSCODE_GOOD
                                                                                   : UA_STATUSCODE_BADNOMATCH);
    return (char *)structure + offset;
}

static void on_batch(UA_Client *from, UA_UInt32 subscription, void *context, UA_UInt32 item, void *inbox,
                     UA_DataValue *value)
{
    const UA_DataType *change_type, *image_type;
    struct array {
        size_t length;
        char *items;
    } *changes = (struct array *)member(value->value.data, value->value.type, "Changes", &change_type);
    for (size_t i = 0; i < changes->length; i++) {
        char *change = changes->items + i * change_type->memSize, *word = next_word(inbox);
        const UA_ByteString *image = (UA_ByteString *)member(change, change_type, "Value", &image_type);
        for (size_t port = 0; port < image->length && port < 12; port++)
            sprintf(word + 2 * port, "%02x", image->data[port]);
    }
}

static void on_event(UA_Client *from, UA_UInt32 subscription, void *context, UA_UInt32 item, void *inbox,
                     const UA_KeyValueMap fields)
{
    snprintf(next_word(inbox), 64, "%.*s#%llu", TEXT(*(UA_String *)fields.map[0].value.data),
             (unsigned long long)*(UA_UInt64 *)fields.map[1].value.data);
}

static UA_Boolean on_history(UA_Client *from, const UA_NodeId *node, UA_Boolean more, const UA_ExtensionObject *page,
                             void *inbox)
{
    const UA_HistoryData *data = page->content.decoded.data;
    for (size_t i = 0; i < data->dataValuesSize; i++)
        if (data->dataValues[i].status == UA_STATUSCODE_GOOD)
            strcpy(next_word(inbox), word_for(&data->dataValues[i].value));
    return true;
}

/* A sampling interval of 0 and a deep queue give every edge. */
static UA_MonitoredItemCreateRequest item_for(char *name)
{
    UA_MonitoredItemCreateRequest item = UA_MonitoredItemCreateRequest_default(NODE(name));
    item.requestedParameters.samplingInterval = 0;
    item.requestedParameters.queueSize = 1000;
    return item;
}

static void browse_read_and_call(void)
{
    UA_BrowseDescription port = {.nodeId = NODE("Card0.P1A"), .resultMask = UA_BROWSERESULTMASK_BROWSENAME};
    printf("browse:");
    /* Three references at a time, as a small device would ask. */
    for (UA_BrowseResult page = UA_Client_browse(client, NULL, 3, &port);;
         page = UA_Client_browseNext(client, false, page.continuationPoint)) {
        check(page.statusCode);
        for (size_t i = 0; i < page.referencesSize; i++)
            if (page.references[i].browseName.namespaceIndex == 2)
                printf(" %.*s", TEXT(page.references[i].browseName.name));
        if (page.continuationPoint.length == 0)
            break;
    }
    UA_Variant value, *outputs;
    check(UA_Client_readValueAttribute(client, NODE("Card0.CN1.ControlWord"), &value));
    printf("\nread: %d\n", *(UA_Byte *)value.data);

    UA_String from = UA_STRING("P1A1"), to = UA_STRING("P2B0");
    UA_Variant wire[] = {SCALAR(&from, STRING), SCALAR(&to, STRING)}, period = SCALAR(&(UA_Double){10}, DOUBLE);
    size_t count;
    check(UA_Client_call(client, NODE("Card0.Sim"), NODE("Card0.Sim.Wire"), 2, wire, NULL, NULL));
    check(UA_Client_call(client, NODE("Card0.Timer"), NODE("Card0.Timer.StartPeriod"), 1, &period, &count, &outputs));
    printf("call: %g\n", *(UA_Double *)outputs[0].data);
}

static void write_and_subscribe(UA_UInt32 subscription)
{
    static struct inbox edges, images;
    UA_NodeId types[] = {UA_NODEID_STRING(4, "ChangeDataType"), UA_NODEID_STRING(4, "ChangeBatchDataType")};
    check(UA_Client_getRemoteDataTypes(client, 2, types, &UA_Client_getConfig(client)->customDataTypes));
    check(UA_Client_MonitoredItems_createDataChange(client, subscription, UA_TIMESTAMPSTORETURN_BOTH,
                                                    item_for("Card0.P2B0"), &edges, on_edge, NULL)
              .statusCode);
    check(UA_Client_MonitoredItems_createDataChange(client, subscription, UA_TIMESTAMPSTORETURN_BOTH,
                                                    item_for("Card0.Changes"), &images, on_batch, NULL)
              .statusCode);
    await(&edges, 1);
    await(&images, 1);
    for (int i = 0; i < 3; i++)
        check(UA_Client_writeValueAttribute(client, NODE("Card0.P1A1"), &SCALAR(&(UA_Boolean){i != 1}, BOOLEAN)));
    UA_Variant level;
    check(UA_Client_readValueAttribute(client, NODE("Card0.P2B0"), &level));
    printf("write: %s\n", word_for(&level));
    show("subscribe", &edges, 4);
    show("changes", &images, 4);
}

static void take_events(UA_UInt32 subscription)
{
    static struct inbox events;
    UA_QualifiedName names[] = {UA_QUALIFIEDNAME(4, "Source"), UA_QUALIFIEDNAME(4, "Sequence")};
    UA_SimpleAttributeOperand fields[2];
    for (int i = 0; i < 2; i++)
        fields[i] = (UA_SimpleAttributeOperand){.typeDefinitionId = UA_NODEID_STRING(4, "InterruptEventType"),
                                                .browsePathSize = 1,
                                                .browsePath = &names[i],
                                                .attributeId = UA_ATTRIBUTEID_VALUE};
    UA_EventFilter filter = {.selectClausesSize = 2, .selectClauses = fields};
    UA_MonitoredItemCreateRequest item = item_for("Card0");
    item.itemToMonitor.attributeId = UA_ATTRIBUTEID_EVENTNOTIFIER;
    UA_ExtensionObject_setValueNoDelete(&item.requestedParameters.filter, &filter, &UA_TYPES[UA_TYPES_EVENTFILTER]);
    check(UA_Client_MonitoredItems_createEvent(client, subscription, UA_TIMESTAMPSTORETURN_BOTH, item, &events,
                                               on_event, NULL)
              .statusCode);
    UA_NodeId interrupts = NODE("Card0.Interrupts");
    UA_Variant int2_to_timer = SCALAR(&(UA_Byte){0x0C}, BYTE);
    check(UA_Client_call(client, interrupts, NODE("Card0.Interrupts.SetControl"), 1, &int2_to_timer, NULL, NULL));
    show("events", &events, 3);
    check(UA_Client_call(client, interrupts, NODE("Card0.Interrupts.Stop"), 0, NULL, NULL, NULL));
}

/* It runs once and ends, so it frees none of the answers. */
int main(int count, char **arguments)
{
    const char *password = getenv("OPCUA_PASSWORD");
    if (count != 3 || password == NULL) {
        fprintf(stderr, "usage: OPCUA_PASSWORD=... tour URL|PORT USER\n");
        return 2;
    }
    connect_to(arguments[1], arguments[2], password);
    browse_read_and_call();

    UA_CreateSubscriptionRequest wanted = UA_CreateSubscriptionRequest_default();
    wanted.requestedPublishingInterval = 10;
    wanted.requestedMaxKeepAliveCount = 100;
    UA_CreateSubscriptionResponse subscription = UA_Client_Subscriptions_create(client, wanted, NULL, NULL, NULL);
    check(subscription.responseHeader.serviceResult);
    write_and_subscribe(subscription.subscriptionId);
    take_events(subscription.subscriptionId);

    struct inbox past = {0};
    UA_NodeId line = NODE("Card0.P2B0");
    UA_DateTime now = UA_DateTime_now();
    check(UA_Client_HistoryRead_raw(client, &line, on_history, now - 3600 * UA_DATETIME_SEC, now, UA_STRING_NULL, false,
                                    2, UA_TIMESTAMPSTORETURN_SOURCE, &past));
    show("history", &past, past.count);
    check(UA_Client_disconnect(client));
    return 0;
}
