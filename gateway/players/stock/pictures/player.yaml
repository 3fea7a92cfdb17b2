name: Picture converter
# XBM, XPM, TIFF, PCX, JPEG 2000, PICT
plays: [
  x-fmt/207, x-fmt/299, x-fmt/208, fmt/353, fmt/86, fmt/87, fmt/88, fmt/89, fmt/90, x-fmt/392, fmt/341
]
signatures:
  - '\s*(/\*.*?\*/\s*)?#define\s+\S*width\s+\d|/\* XPM \*/'
  - 'II\*\0|MM\0\*|\x0a[\0\x02-\x05]\x01[\x01\x02\x04\x08]|\0\0\0\x0cjP  \r\n|.{522}\0\x11\x02\xff'
  - '\x59\xa6\x6a\x95|\x01\xda[\0\x01][\x01\x02]|P[1-6]\s+(#[^\n]*\n\s*)*\d+\s+\d+\s'
recipes:
  picture:
    for_pictures: true
    media_type: image/png
    version_option: -version
    seconds: 30
    output_mb: 100
    command: [
      ffmpeg, -v, error, -y, -protocol_whitelist, file, -format_whitelist,
      "xbm_pipe,xpm_pipe,tiff_pipe,pcx_pipe,j2k_pipe,qdraw_pipe,sunrast_pipe,sgi_pipe,pbm_pipe,pgm_pipe,ppm_pipe",
      -threads, "1", -i, "file:{source}", -frames:v, "1", -filter_threads, "1", -threads, "1", -bitexact,
      -c:v, png, -f, image2pipe, "file:{target}"
    ]
