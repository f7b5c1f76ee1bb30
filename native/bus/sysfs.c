/* A PCI card through its resource files in sysfs: one system call an access, and no privilege but the files'. */
#include "bus/bus.h"
#include "platform/boot_id.h"
#include "platform/error.h"
#include "platform/file_lock.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { PCI_REVISION = 8 };

struct sysfs_bus {
    struct bus bus;
    int resource_fd[BAR_CARD + 1]; /* by BAR number */
    int config_fd;
};

static uint8_t read_byte(int fd, uint8_t offset)
{
    uint8_t value;
    return pread(fd, &value, 1, offset) == 1 ? value : 0xFF;
}

static uint8_t read8(struct bus *bus, enum bar bar, uint8_t offset)
{
    return read_byte(((struct sysfs_bus *)bus)->resource_fd[bar], offset);
}

static bool write8(struct bus *bus, enum bar bar, uint8_t offset, uint8_t value)
{
    return pwrite(((struct sysfs_bus *)bus)->resource_fd[bar], &value, 1, offset) == 1;
}

static bool present(struct bus *bus)
{
    if (bus->features & PCIDIO_FEATURE_INTERRUPTS)
        return bus_bridge_answers(bus);
    return read_byte(((struct sysfs_bus *)bus)->config_fd, 0) != 0xFF;
}

static void close_bus(struct bus *bus)
{
    struct sysfs_bus *sysfs = (struct sysfs_bus *)bus;
    const int fds[] = {sysfs->resource_fd[BAR_BRIDGE], sysfs->resource_fd[BAR_CARD], sysfs->config_fd};
    for (size_t i = 0; i < sizeof fds / sizeof *fds; i++)
        if (fds[i] >= 0)
            close(fds[i]);
    free(sysfs);
}

static const struct bus_ops ops = {.read8 = read8, .write8 = write8, .present = present, .close = close_bus};

static bool open_file(int *fd, const char *folder, const char *name, int mode, struct pcidio_error *error)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    *fd = open(path, mode | O_CLOEXEC);
    if (*fd >= 0)
        return true;
    if (errno == EACCES)
        return fail(error, "no permission to open %s; run as root, or give this user the file", path);
    return fail(error, "cannot open %s: %m", path);
}

/* A PLX 9050 (revision 0 or 1) misreads its own registers when bit 7 of their address is set. */
static bool bridge_misreads(const struct sysfs_bus *sysfs, const char *folder)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/resource", folder);
    uint64_t address = 0;
    FILE *resources = fopen(path, "re");
    if (resources) {
        if (fscanf(resources, "%*x %*x %*x %" SCNx64, &address) != 1)
            address = 0;
        fclose(resources);
    }
    return read_byte(sysfs->config_fd, PCI_REVISION) < 2 && address & 0x80;
}

struct bus *sysfs_open(const struct pcidio_card_config *config, enum bus_purpose purpose, struct pcidio_error *error)
{
    struct sysfs_bus *sysfs = malloc(sizeof *sysfs);
    if (!sysfs) {
        fail(error, "out of memory");
        return NULL;
    }
    *sysfs = (struct sysfs_bus){.bus.ops = &ops, .resource_fd = {-1, -1, -1}, .config_fd = -1};
    const char *folder = config->device_path;
    int mode = purpose == BUS_DRIVE ? O_RDWR : O_RDONLY;
    if (!open_file(&sysfs->config_fd, folder, "config", O_RDONLY, error) ||
        !open_file(&sysfs->resource_fd[BAR_BRIDGE], folder, "resource1", mode, error) ||
        !open_file(&sysfs->resource_fd[BAR_CARD], folder, "resource2", mode, error) ||
        (purpose == BUS_DRIVE && !file_lock(sysfs->config_fd, folder, error))) {
        close_bus(&sysfs->bus);
        return NULL;
    }
    sysfs->bus.features = PCIDIO_FEATURE_COUNTERS | (bridge_misreads(sysfs, folder) ? 0 : PCIDIO_FEATURE_INTERRUPTS);
    char boot_id[BOOT_ID_SIZE];
    boot_id_read(boot_id);
    snprintf(sysfs->bus.power_id, sizeof sysfs->bus.power_id, "%s %.40s", boot_id, basename(folder));
    return &sysfs->bus;
}
