name: FFmpeg
plays: [
  # WAV, AU, AIFF, MPEG audio, RealAudio, Windows Media Audio
  fmt/6, fmt/1, fmt/2, fmt/141, fmt/142, fmt/143, fmt/703, fmt/704, fmt/705, x-fmt/139, fmt/414,
  x-fmt/135, x-fmt/136, fmt/134, fmt/198, x-fmt/278, fmt/404, fmt/132,
  # QuickTime, AVI, MPEG, RealMedia, Windows Media, 3GP, Theora, Flash video
  x-fmt/384, fmt/5, x-fmt/385, x-fmt/386, fmt/649, fmt/640, x-fmt/190, fmt/131, fmt/133, fmt/441,
  fmt/357, fmt/945, x-fmt/382,
  # RealAudio's playlists
  x-fmt/183
]
signatures:
  - 'RIFF....(WAVE|AVI |CDXA)|FORM....AIF[FC]|\.snd|\.ra\xfd|\.RMF|FLV\x01|OggS|fLaC|ID3[\x02-\x04]'
  - '....(moov|mdat|wide|pnot)|\0\0..(free|skip)|....ftyp(?!avi[fs]|hei|mif1|jp2)'
  - '\0\0\x01[\xba\xb3]|\x30\x26\xb2\x75\x8e\x66|\x1a\x45\xdf\xa3|Creative Voice File'
  - '\xff[\xe2\xe3\xf2-\xf5\xfa-\xfd]'
  - '(?i)\s*(#EXTM3U|\[playlist\]|<asx\b|(rtsp|pnm|mms)://\S+\s*$)'
extensions: [
  mp3, mp2, mpg, mpeg, mov, qt, au, mod, xm, s3m, it, ram, rpm, m3u, pls, asx, wax, wvx, smi, smil, qtl
]
plugins:
  - name: QuickTime Plug-in 6.5
    description: The QuickTime Plugin
    types: {video/quicktime: "mov,qt", video/mpeg: "mpg,mpeg", audio/mpeg: mp3, audio/x-mpeg: mp3}
  - name: LiveAudio
    description: Sound Player for Netscape Navigator, v.1.1.1515
    types: {audio/basic: au, audio/x-aiff: "aif,aiff", audio/aiff: "aif,aiff", audio/x-wav: wav, audio/wav: wav}
  - name: RealPlayer(tm) G2 LiveConnect-Enabled Plug-In (32-bit)
    description: RealPlayer(tm) LiveConnect-Enabled Plug-In
    types: {audio/x-pn-realaudio-plugin: rpm, audio/x-pn-realaudio: "ra,ram"}
  - name: Windows Media Player Plug-in Dynamic Link Library
    types: {application/x-mplayer2: "*", video/x-ms-asf: "asf,asx", video/x-msvideo: avi}
# No playlist format is among the demuxers: it would make FFmpeg open other files.
recipes:
  streams:
    derivative: false
    media_type: application/json
    seconds: 30
    output_mb: 1
    command: [
      ffprobe, -v, error, -protocol_whitelist, file, -format_whitelist,
      &demuxers "mov,avi,asf,rm,flv,ogg,matroska,mpeg,mpegvideo,wav,aiff,au,mp3,aac,flac,voc,libopenmpt",
      -of, json, -show_entries,
      "format=format_name,duration:stream=codec_name,codec_type,codec_tag_string,nb_frames:stream_disposition=attached_pic",
      "file:{source}"
    ]
  # Lossless, so that a loop has no gap.
  sound:
    media_type: audio/flac
    version_option: -version
    command: [
      ffmpeg, -v, error, -y, -protocol_whitelist, file, -format_whitelist, *demuxers,
      -i, "file:{source}", -map, "0:a:0", -ar, "44100", -sample_fmt, s16, -bitexact,
      -f, flac, "file:{target}"
    ]
  long-sound:
    media_type: audio/mpeg
    version_option: -version
    seconds: 600
    output_mb: 500
    command: [
      ffmpeg, -v, error, -y, -protocol_whitelist, file, -format_whitelist, *demuxers,
      -i, "file:{source}", -map, "0:a:0", -ar, "44100", -q:a, "3", -compression_level, "7", -bitexact,
      -f, mp3, "file:{target}"
    ]
  film:
    media_type: video/mp4
    version_option: -version
    seconds: 600
    output_mb: 2000
    command: [
      ffmpeg, -v, error, -y, -protocol_whitelist, file, -format_whitelist, *demuxers, -threads, "2",
      -i, "file:{source}", -map, "0:V:0", -map, "0:a:0?", -filter_threads, "1",
      -vf, "scale=ceil(iw/2)*2:ceil(ih/2)*2", -fps_mode, vfr, -pix_fmt, yuv420p,
      -c:v, libx264, -preset, superfast, -crf, "18", -threads, "2",
      -c:a, aac, -aac_coder, fast, -ar, "44100", -b:a, 128k, -max_muxing_queue_size, "9999",
      -movflags, +faststart, -bitexact, -f, mp4, "file:{target}"
    ]
  silent-film:
    media_type: video/mp4
    version_option: -version
    seconds: 600
    output_mb: 2000
    command: [
      ffmpeg, -v, error, -y, -protocol_whitelist, file, -format_whitelist, *demuxers, -threads, "2",
      -i, "file:{source}", -map, "0:V:0", -filter_threads, "1",
      -vf, "scale=ceil(iw/2)*2:ceil(ih/2)*2", -fps_mode, vfr, -pix_fmt, yuv420p,
      -c:v, libx264, -preset, superfast, -crf, "18", -threads, "2",
      -movflags, +faststart, -bitexact, -f, mp4, "file:{target}"
    ]
  # The tiles of a panorama or the views of an object, as one JPEG after another.
  frames:
    media_type: video/x-motion-jpeg
    version_option: -version
    command: [
      ffmpeg, -v, error, -y, -protocol_whitelist, file, -f, mov, -ignore_editlist, "1", -threads, "1",
      -i, "file:{source}", -map, "0:v:0", -fps_mode, passthrough, -frames:v, "1500",
      -filter_threads, "1", -pix_fmt, yuvj444p, -q:v, "2", -threads, "1", -bitexact,
      -f, mjpeg, "file:{target}"
    ]
