codec_sources = files(
  'bssap/grammar.c',
  'bssap/ie.c',
  'bssap/message.c',
  'bssap/relay.c',
  'digits.c',
  'draft/ie.c',
  'draft/message.c',
  'm3ua/build.c',
  'm3ua/data.c',
  'm3ua/decode.c',
  'm3ua/names.c',
  'sccp/address.c',
  'sccp/management.c',
  'sccp/message.c',
)

# Our programs link the codecs statically, so that the hot ones are inlined into their callers.
codec = declare_dependency(
  include_directories: includes,
  link_with: static_library('codec', codec_sources, include_directories: includes,
                            c_args: '-fno-semantic-interposition'))

libgsgw_exports = files('libgsgw.map')
libgsgw = shared_library('gsgw', codec_sources,
  include_directories: includes,
  version: meson.project_version(),
  install: true,
  c_args: '-fno-semantic-interposition',
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'libgsgw.map',
  link_depends: libgsgw_exports,
  override_options: sanitized ? ['b_lundef=false'] : [])

install_subdir(meson.project_source_root() / 'include/gsgw', install_dir: get_option('includedir'))
import('pkgconfig').generate(libgsgw, description: 'Codecs for M3UA, SCCP and BSSAP+')
