# make install, uninstall, dist and deb.
PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
VERSION := $(shell sed -n 's/.*RITZ_VERSION "\(.*\)"/\1/p' include/ritz/version.h)

# source:destination
PROGRAMS = $(foreach name,ritz ritz-plot,$(BUILD)/bin/$(name):$(PREFIX)/bin/$(name)) \
           $(foreach file,$(wildcard scripts/jobs/*.*),$(file):$(PREFIX)/share/ritz/jobs/$(notdir $(file)))
DATA = $(BUILD)/lib/$(SONAME):$(LIBDIR)/$(SONAME) \
       $(foreach file,$(wildcard include/ritz/*.h),$(file):$(PREFIX)/$(file)) \
       $(foreach name,ritz.1 ritz-plot.1,share/$(name):$(PREFIX)/share/man/man1/$(name)) \
       share/ritz.bash:$(PREFIX)/share/bash-completion/completions/ritz \
       share/ritz.schema.json:$(PREFIX)/share/ritz/ritz.schema.json \
       $(foreach file,README.md LICENSE $(wildcard docs/*.md docs/*/*.png examples/fit/*),$(file):$(PREFIX)/share/doc/ritz/$(file))
OWN_FOLDERS = include/ritz share/ritz/jobs share/ritz $(addprefix share/doc/ritz/,docs/images docs examples/fit examples) \
              share/doc/ritz
# PETSc's flags are copied, since a client must use the very PETSc that the library was built with.
comma := ,
PKG_CONFIG_LINES = 'prefix=$(PREFIX)' 'libdir=$(patsubst $(PREFIX)/%,$${prefix}/%,$(LIBDIR))' 'ccompiler=$(CC)' '' \
  'Name: ritz' 'Description: A parallel finite element solver' 'Version: $(VERSION)' \
  'Cflags: -I$${prefix}/include $(PETSC_CFLAGS)' \
  'Libs: -L$${libdir} $(patsubst -L%,-Wl$(comma)-rpath$(comma)%,-L$${libdir} $(RUN_PATHS)) -lritz $(PETSC_LIBS)'
copy = for pair in $(2); do target="$(DESTDIR)$${pair\#*:}"; \
         mkdir -p "$${target%/*}" && install -m $(1) "$${pair%%:*}" "$$target" || exit 1; done

.PHONY: install uninstall dist deb
install: all
	@$(call copy,755,$(PROGRAMS))
	@$(call copy,644,$(DATA))
	@ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libritz.so"
	@mkdir -p "$(DESTDIR)$(LIBDIR)/pkgconfig" && printf '%s\n' $(PKG_CONFIG_LINES) >"$(DESTDIR)$(LIBDIR)/pkgconfig/ritz.pc"
	@echo "installed in $(DESTDIR)$(PREFIX)"

uninstall:
	@for pair in $(PROGRAMS) $(DATA) :$(LIBDIR)/libritz.so :$(LIBDIR)/pkgconfig/ritz.pc; do \
	  rm -f "$(DESTDIR)$${pair#*:}"; done
	@for folder in $(OWN_FOLDERS); do rmdir "$(DESTDIR)$(PREFIX)/$$folder" 2>/dev/null || true; done

DISTRIBUTED := .ci .clang-format .clang-tidy LICENSE Makefile README.md setup.cfg docs examples include meshes scripts \
               share src tests
dist:
	@mkdir -p $(BUILD)
	tar --create --gzip --file $(BUILD)/ritz-$(VERSION).tar.gz --transform 's|^|ritz-$(VERSION)/|' --owner=0 --group=0 \
	  --exclude=__pycache__ --exclude='*.out' $(DISTRIBUTED)

deb:
	scripts/install-packages build deb
	rm -rf $(BUILD)/deb
	$(MAKE) $(JOBS) install DESTDIR=$(abspath $(BUILD)/deb/root) PREFIX=/usr
	scripts/make-deb $(BUILD)/deb $(VERSION) $(abspath $(BUILD))
