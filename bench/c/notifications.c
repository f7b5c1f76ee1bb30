/* Subscriptions at a publishing interval of 1 ms. A change that is missing, doubled or not Good ends the run. */
#include "client.h"

#include <pcidio.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define UINT32(number) ((UA_Variant){.type = &UA_TYPES[UA_TYPES_UINT32], .data = &(UA_UInt32){(UA_UInt32)(number)}})

enum { SILENCE_US = 20000000, HALF_PULSE_US = 3300, EDGE_LINE = 24, BATCH_HEAD = 20, CHANGE_HEAD = 16 };

/* What one monitored item has brought. */
struct item {
    bool has_value;
    bool level;
    uint64_t next_sequence;
    uint8_t image[PCIDIO_MAX_PORTS];
};

static long initial_values, changes;
static double *delays_us;
static long delays_wanted;

static void demand(bool is_sound, const char *what)
{
    check(is_sound ? UA_STATUSCODE_GOOD : UA_STATUSCODE_BADDATALOST, what);
}

static void on_line(UA_Client *client, UA_UInt32 subscription, void *context, UA_UInt32 id, void *state,
                    UA_DataValue *value)
{
    struct item *item = state;
    check(value->status, "a line's change");
    bool level = *(UA_Boolean *)value->value.data;
    demand(!item->has_value || level != item->level, "a line's changes do not alternate");
    if (item->has_value && changes < delays_wanted)
        delays_us[changes] = (double)(UA_DateTime_now() - value->sourceTimestamp) / UA_DATETIME_USEC;
    ++*(item->has_value ? &changes : &initial_values);
    item->has_value = true;
    item->level = level;
}

/* ChangeBatchDataType, read in place on a little-endian machine. It counts the lines that differ between images. */
static void on_batch(UA_Client *client, UA_UInt32 subscription, void *context, UA_UInt32 id, void *state,
                     UA_DataValue *value)
{
    struct item *item = state;
    check(value->status, "a batch");
    const UA_ByteString *body = &((UA_ExtensionObject *)value->value.data)->content.encoded.body;
    struct {
        uint64_t sequence, lost;
        uint32_t count;
    } head;
    demand(body->length >= BATCH_HEAD, "a batch is cut short");
    memcpy(&head, body->data, BATCH_HEAD);
    demand(head.lost == 0 && (!item->has_value || head.sequence == item->next_sequence), "batches are missing");
    demand(body->length == BATCH_HEAD + head.count * (size_t)(CHANGE_HEAD + PCIDIO_MAX_PORTS), "a change has no image");
    for (const uint8_t *change = body->data + BATCH_HEAD; change < body->data + body->length;
         change += CHANGE_HEAD + PCIDIO_MAX_PORTS) {
        for (int port = 0; item->has_value && port < PCIDIO_MAX_PORTS; port++)
            changes += __builtin_popcount(item->image[port] ^ change[CHANGE_HEAD + port]);
        memcpy(item->image, change + CHANGE_HEAD, PCIDIO_MAX_PORTS);
    }
    initial_values += !item->has_value;
    item->has_value = true;
    item->next_sequence = head.sequence + head.count;
}

static void await(UA_Client *client, const long *counter, long wanted)
{
    long seen = *counter;
    for (double heard_us = monotonic_us(); *counter < wanted;) {
        check(UA_Client_run_iterate(client, 100), "wait for changes");
        if (*counter != seen)
            heard_us = monotonic_us();
        seen = *counter;
        demand(monotonic_us() - heard_us < SILENCE_US, "changes are missing");
    }
}

static void watch(UA_Client *client, UA_NodeId node, UA_Client_DataChangeNotificationCallback callback)
{
    static UA_UInt32 subscription;
    if (subscription == 0) {
        UA_CreateSubscriptionRequest request = UA_CreateSubscriptionRequest_default();
        request.requestedPublishingInterval = 1;
        request.requestedMaxKeepAliveCount = 1000;
        request.requestedLifetimeCount = 100000;
        UA_CreateSubscriptionResponse made = UA_Client_Subscriptions_create(client, request, NULL, NULL, NULL);
        check(made.responseHeader.serviceResult, "subscribe");
        demand(made.revisedPublishingInterval == 1, "the server does not grant a publishing interval of 1 ms");
        subscription = made.subscriptionId;
    }
    UA_MonitoredItemCreateRequest item = UA_MonitoredItemCreateRequest_default(node);
    item.requestedParameters.samplingInterval = 0;
    item.requestedParameters.queueSize = 5000;
    check(UA_Client_MonitoredItems_createDataChange(client, subscription, UA_TIMESTAMPSTORETURN_SOURCE, item,
                                                    calloc(1, sizeof(struct item)), callback, NULL)
              .statusCode,
          "monitor");
}

void measure_edges(UA_Client *client, int count)
{
    /* The first third is not timed. */
    int skipped = count / 2;
    delays_wanted = skipped + count;
    delays_us = calloc((size_t)delays_wanted, sizeof *delays_us);
    watch(client, line_node(0, EDGE_LINE), on_line);
    await(client, &initial_values, 1);
    /* Twice the edges that are needed, since a stalled machine can hide a pulse from the scan. */
    UA_String line = line_name(EDGE_LINE);
    UA_Variant pulses[] = {{.type = &UA_TYPES[UA_TYPES_STRING], .data = &line},
                           UINT32(delays_wanted),
                           UINT32(HALF_PULSE_US),
                           UINT32(HALF_PULSE_US)};
    check(UA_Client_call(client, card_node(0, "Sim"), card_node(0, "Sim.Pulse"), 4, pulses, NULL, NULL), "pulse");
    await(client, &changes, delays_wanted);
    print_percentiles("edge", delays_us + skipped, count);
}

/* Flips every line of every card at each scan, twice over, and times the second from the call to the last arrival. */
static void time_bursts(UA_Client *client, const char *name, int cards, int scans)
{
    UA_String names[LINES];
    for (int line = 0; line < LINES; line++)
        names[line] = line_name(line);
    UA_Variant burst[] = {{.type = &UA_TYPES[UA_TYPES_STRING], .data = names, .arrayLength = LINES}, UINT32(scans)};
    UA_CallMethodRequest calls[PCIDIO_MAX_CARDS];
    demand(cards <= PCIDIO_MAX_CARDS, "too many cards");
    for (int card = 0; card < cards; card++)
        calls[card] = (UA_CallMethodRequest){card_node(card, "Sim"), card_node(card, "Sim.Burst"), 2, burst};
    long due = (long)cards * LINES * scans;
    double began = 0;
    for (int pass = 0; pass < 2; pass++) {
        changes = 0;
        began = monotonic_us();
        UA_CallResponse response = UA_Client_Service_call(
            client, (UA_CallRequest){.methodsToCallSize = (size_t)cards, .methodsToCall = calls});
        check(response.responseHeader.serviceResult, "burst");
        for (size_t i = 0; i < response.resultsSize; i++)
            check(response.results[i].statusCode, "burst");
        await(client, &changes, due);
        demand(changes == due, "there are more changes than were made");
    }
    printf("%s %f\n", name, (double)due / (monotonic_us() - began) * 1e3);
}

void measure_notifications(UA_Client *client, int cards, int scans)
{
    for (int line = 0; line < cards * LINES; line++)
        watch(client, line_node(line / LINES, line % LINES), on_line);
    await(client, &initial_values, cards * LINES);
    time_bursts(client, "notifications", cards, scans);
}

void measure_batches(UA_Client *client, int cards, int scans)
{
    for (int card = 0; card < cards; card++)
        watch(client, card_node(card, "Changes"), on_batch);
    await(client, &initial_values, cards);
    time_bursts(client, "batches", cards, scans);
}
