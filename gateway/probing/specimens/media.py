"""Sound and video: one specimen for each common codec of each container."""

from collections.abc import Iterator
from dataclasses import dataclass

from gateway.catalogue.capabilities import Way
from gateway.probing.specimens.encoder import Recipe
from gateway.probing.specimens.model import AUDIO_WAYS, VIDEO_WAYS, Kind, Proof, Specimen

# By ffprobe's codec name: the name in plain words, and the encoder with its options.
_VIDEO_CODECS = {
    "av1": ("AV1", "libaom-av1 -cpu-used 8 -usage realtime -pix_fmt yuv420p"),
    "cinepak": ("Cinepak", "cinepak -max_strips 1 -max_extra_cb_iterations 0"),
    "flv1": ("Sorenson Spark", "flv -q:v 2"),
    "h263": ("H.263", "h263 -s 128x96 -q:v 2"),
    "h264": ("H.264", "libx264 -preset ultrafast -pix_fmt yuv420p"),
    "hevc": ("H.265", "libx265 -preset ultrafast -pix_fmt yuv420p -x265-params log-level=none"),
    "mjpeg": ("Motion JPEG", "mjpeg -pix_fmt yuvj420p -q:v 2"),
    "mpeg1video": ("MPEG-1", "mpeg1video -r 25 -q:v 2"),
    "mpeg2video": ("MPEG-2", "mpeg2video -r 25 -q:v 2"),
    "mpeg4": ("MPEG-4 Visual", "mpeg4 -q:v 2"),
    "msmpeg4v2": ("Microsoft MPEG-4 v2", "msmpeg4v2 -q:v 2"),
    "msmpeg4v3": ("DivX 3", "msmpeg4 -q:v 2"),
    "msvideo1": ("Microsoft Video 1", "msvideo1"),
    "png": ("PNG", "png"),
    "qtrle": ("Animation", "qtrle"),
    "rv10": ("RealVideo 1", "rv10 -q:v 2"),
    "rv20": ("RealVideo G2", "rv20 -q:v 2"),
    "svq1": ("Sorenson", "svq1"),
    "theora": ("Theora", "libtheora -pix_fmt yuv420p -q:v 8"),
    "vp8": ("VP8", "libvpx -deadline realtime -pix_fmt yuv420p"),
    "vp9": ("VP9", "libvpx-vp9 -deadline realtime -pix_fmt yuv420p"),
    "wmv1": ("Windows Media 7", "wmv1 -q:v 2"),
    "wmv2": ("Windows Media 8", "wmv2 -q:v 2"),
}
_AUDIO_CODECS = {
    "aac": ("AAC", "aac"),
    "ac3": ("AC-3", "ac3"),
    "adpcm_ima_qt": ("IMA 4:1", "adpcm_ima_qt"),
    "adpcm_ima_wav": ("IMA ADPCM", "adpcm_ima_wav"),
    "adpcm_ms": ("Microsoft ADPCM", "adpcm_ms"),
    "flac": ("FLAC", "flac"),
    "mp2": ("MPEG Layer II", "mp2 -b:a 128k"),
    "mp3": ("MP3", "libmp3lame -b:a 128k"),
    "opus": ("Opus", "libopus -ar 48000"),
    "pcm_mulaw": ("mu-law", "pcm_mulaw -ar 8000"),
    "pcm_s16be": ("16-bit", "pcm_s16be"),
    "pcm_s16le": ("16-bit", "pcm_s16le"),
    "pcm_s24le": ("24-bit", "pcm_s24le"),
    "pcm_s8": ("8-bit", "pcm_s8 -ar 22050"),
    "pcm_u8": ("8-bit", "pcm_u8 -ar 22050"),
    "ra_144": ("RealAudio 1", "real_144 -ar 8000"),
    "vorbis": ("Vorbis", "libvorbis"),
    "wmav2": ("Windows Media Audio", "wmav2 -b:a 64k"),
}


@dataclass(frozen=True)
class _Container:
    name: str
    puid: str
    label: str
    media_type: str
    extension: str
    muxer: str
    audio: str = ""
    video: str = ""
    sound_needs_picture: bool = False
    """PRONOM gives the file another PUID if it has no video track."""

    def specimens(self) -> Iterator[Specimen]:
        pictures = self.video.split()
        for codec in pictures:
            words, encoder = _VIDEO_CODECS[codec]
            recipe = Recipe(self.muxer, video=encoder)
            yield self._specimen(codec, f"{words} picture", Kind.VIDEO, VIDEO_WAYS, recipe)
        for codec in self.audio.split():
            words, encoder = _AUDIO_CODECS[codec]
            companion = _VIDEO_CODECS[pictures[0]][1] if self.sound_needs_picture else ""
            recipe = Recipe(self.muxer, video=companion, audio=encoder)
            ways = (Way.AUDIO, *VIDEO_WAYS) if pictures else AUDIO_WAYS
            detail = f"{words} sound" if pictures else words
            yield self._specimen(codec, detail, Kind.AUDIO, ways, recipe)

    def _specimen(
        self, codec: str, detail: str, kind: Kind, ways: tuple[Way, ...], recipe: Recipe
    ) -> Specimen:
        return Specimen(
            id=f"{self.name}-{codec}",
            need=self.puid,
            label=self.label if detail in self.label else f"{self.label} ({detail})",
            kind=kind,
            media_type=self.media_type,
            extension=self.extension,
            ways=ways,
            maker=recipe,
            proof=Proof.TONE if kind is Kind.AUDIO else Proof.STRIPES,
            codec=codec,
        )


_CONTAINERS = (
    _Container("wav", "fmt/141", "WAV sound", "audio/x-wav", "wav", "wav", "pcm_u8 pcm_s16le"),
    _Container(
        "wav",
        "fmt/142",
        "WAV sound",
        "audio/x-wav",
        "wav",
        "wav",
        "adpcm_ms adpcm_ima_wav pcm_mulaw mp3",
    ),
    _Container("wav", "fmt/143", "WAV sound", "audio/x-wav", "wav", "wav", "pcm_s24le"),
    _Container("au", "x-fmt/139", "Sun sound", "audio/basic", "au", "au", "pcm_mulaw pcm_s16be"),
    _Container("aiff", "fmt/414", "AIFF sound", "audio/x-aiff", "aif", "aiff", "pcm_s8 pcm_s16be"),
    _Container("aifc", "x-fmt/136", "AIFF-C sound", "audio/x-aiff", "aifc", "aiff", "adpcm_ima_qt"),
    _Container("mpeg-audio", "fmt/134", "MP3 sound", "audio/mpeg", "mp3", "mp3", "mp3"),
    _Container("mpeg-audio", "fmt/198", "MPEG sound", "audio/mpeg", "mp2", "mp2", "mp2"),
    _Container("native", "fmt/279", "FLAC sound", "audio/flac", "flac", "flac", "flac"),
    _Container("ogg", "fmt/203", "Ogg sound", "audio/ogg", "ogg", "ogg", "vorbis"),
    _Container("ogg", "fmt/946", "Ogg sound", "audio/ogg", "opus", "ogg", "opus"),
    _Container("wma", "fmt/132", "Windows Media Audio", "audio/x-ms-wma", "wma", "asf", "wmav2"),
    _Container(
        "quicktime",
        "x-fmt/384",
        "QuickTime movie",
        "video/quicktime",
        "mov",
        "mov -movflags +faststart",
        audio="pcm_u8 pcm_s16be adpcm_ima_qt aac",
        video="cinepak qtrle svq1 mjpeg png mpeg4 h264",
    ),
    _Container(
        "avi",
        "fmt/5",
        "AVI movie",
        "video/x-msvideo",
        "avi",
        "avi",
        audio="pcm_u8 pcm_s16le adpcm_ms mp3",
        video="cinepak msvideo1 mjpeg msmpeg4v2 msmpeg4v3 mpeg4",
    ),
    _Container(
        "mpeg-1", "x-fmt/385", "MPEG-1 movie", "video/mpeg", "mpg", "mpeg", "mp2", "mpeg1video"
    ),
    _Container(
        "mpeg-2",
        "x-fmt/386",
        "MPEG-2 movie",
        "video/mpeg",
        "mpg",
        "vob",
        audio="mp2",
        video="mpeg2video",
        sound_needs_picture=True,
    ),
    _Container(
        "stream", "fmt/649", "MPEG-1 stream", "video/mpeg", "mpg", "mpeg1video", video="mpeg1video"
    ),
    _Container(
        "real",
        "x-fmt/190",
        "RealMedia clip",
        "application/vnd.rn-realmedia",
        "rm",
        "rm",
        audio="ac3 ra_144",
        video="rv10 rv20",
    ),
    _Container(
        "wmv",
        "fmt/133",
        "Windows Media movie",
        "video/x-ms-wmv",
        "wmv",
        "asf",
        audio="wmav2",
        video="wmv1 wmv2",
        sound_needs_picture=True,
    ),
    _Container(
        "mp4",
        "fmt/199",
        "MP4 movie",
        "video/mp4",
        "mp4",
        "mp4 -movflags +faststart",
        audio="aac mp3",
        video="h264 mpeg4 hevc av1",
    ),
    _Container("3gp", "fmt/357", "3GP movie", "video/3gpp", "3gp", "3gp", video="h263"),
    _Container(
        "webm", "fmt/573", "WebM movie", "video/webm", "webm", "webm", "vorbis opus", "vp8 vp9 av1"
    ),
    _Container(
        "ogv",
        "fmt/945",
        "Ogg movie",
        "video/ogg",
        "ogv",
        "ogg",
        audio="vorbis",
        video="theora",
        sound_needs_picture=True,
    ),
    _Container(
        "flv", "x-fmt/382", "Flash video", "video/x-flv", "flv", "flv", "mp3 aac", "flv1 h264"
    ),
)


def available_specimens() -> list[Specimen]:
    """Those that this host's ffmpeg can encode: none, if there is no ffmpeg."""
    return [
        specimen
        for container in _CONTAINERS
        for specimen in container.specimens()
        if isinstance(specimen.maker, Recipe) and specimen.maker.available
    ]
