microhttpd = dependency('libmicrohttpd')

# The status page is compiled in, each file as a string in page.h.
page = configuration_data()
foreach kind : ['html', 'css', 'js']
  text = import('fs').read('page.' + kind).replace('\\', '\\\\').replace('"', '\\"')
  page.set('PAGE_' + kind.to_upper(), '"' + text.replace('\n', '\\n') + '"')
endforeach
configure_file(output: 'page.h', configuration: page)

monitor_sources = files(
  'alarms.c',
  'http.c',
  'meter.c',
  'metrics.c',
  'monitor.c',
  'overview.c',
  'survey.c',
  'watch.c',
)
