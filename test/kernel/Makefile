# What the guest needs beside the kernel and QEMU's headers, which fetch.sh puts in the same folder.
ROOT := ../..
OUT := $(ROOT)/build/kernel
NATIVE := $(ROOT)/native
CIRCUIT := $(wildcard $(NATIVE)/sim/*.c) $(NATIVE)/bus/models.c $(NATIVE)/test/bench_card.c
BOOT_MODULES := virtio_pci 9pnet_virtio 9p virtio_net

.PHONY: all suite
all: $(OUT)/card.so $(OUT)/initramfs $(OUT)/witness suite

suite:
	$(MAKE) -C $(NATIVE) ../build/test-plain

$(OUT)/card.so: card.c $(CIRCUIT) $(wildcard $(NATIVE)/*/*.h) $(OUT)/qemu.version
	$(CC) -std=gnu11 -O2 -g -Wall -Werror -D_GNU_SOURCE -fPIC -shared -fvisibility=hidden -I$(NATIVE) -I$(NATIVE)/include \
		-isystem $(OUT)/qemu/include -isystem $(OUT)/qemu/build -isystem $(OUT)/qemu \
		$(shell pkg-config --cflags glib-2.0) card.c $(CIRCUIT) -o $@

$(OUT)/witness: witness.c
	$(CC) -std=c11 -O2 -Wall -Wextra -Werror $< -o $@

# The modules are numbered in the order in which they must be loaded.
$(OUT)/initramfs: init.sh $(OUT)/vmlinuz
	rm -rf $@.tree && mkdir -p $@.tree/modules
	install -m 755 init.sh $@.tree/init
	cp /bin/busybox $@.tree/
	/sbin/modprobe -d $(abspath $(OUT)/linux) -S $$(ls $(OUT)/linux/lib/modules) -C /dev/null -aD $(BOOT_MODULES) | \
		awk '$$1 == "insmod" && !seen[$$2]++ { printf "%s $@.tree/modules/%02d.ko\n", $$2, ++n }' | xargs -L 1 cp
	(cd $@.tree && find . | cpio --quiet -o -H newc -R 0:0) >$@.new
	mv $@.new $@
