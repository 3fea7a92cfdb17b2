"""Pages as they were written around 1999."""

_SNIFF = """<script>sniffed = [navigator.appName, parseInt(navigator.appVersion),
    !!document.layers, !!document.all, !!document.getElementById]</script>"""
_FLASH = 'classid="clsid:D27CDB6E-AE6D-11cf-96B8-444553540000" width=120 height=72'

PAGES = {
    "blank.html": "<p>Nothing yet.",
    "media.html": """<body>
        <embed id=tune src=tune.mid autostart=true loop=true width=144 height=40>
        <bgsound id=bell src=bell.au loop=infinite volume=-2000></bgsound>
        <embed id=reel name=reel src=reel.avi width=160 height=96 loop=true volume=40
            controller=false autoplay=false>
        <p><img dynsrc=still.avi width=160 height=96>
        <embed src=list.ram hidden=true><embed src=rubbish.mov width=20 height=20>""",
    "list.ram": "pnm://stream.example/sounds/chime.au\r\npnm://stream.example/gone.ra\r\n",
    "rubbish.mov": b"\0\0\0\x08moov" + bytes(200),
    "unasked.html": """<body><bgsound src=bell.au loop=-1></bgsound>
        <embed src=gong.au hidden=true autostart=true loop=true>
        <script>setInterval(() => document.querySelectorAll("audio").length == 2 &&
            console.log("prompts: " + document.querySelectorAll("gateway-prompt").length), 100)
        </script>""",
    "bitmaps.html": r"""<body bgcolor=red><img src=bars.xbm><img name=made>
        <script>art = "#define a_width 8\n#define a_height 2\nstatic char a_bits[] = {0x01, 0x01};";
        document.made.src = "javascript:art"</script>""",
    "flash.html": f"""<script src=gone.js></script><script src=lost.js></script><body>
        <p><object {_FLASH}><param name=movie value=nested.swf>
            <embed src=nested.swf width=120 height=72></embed></object>
        <p><object {_FLASH}><PARAM NAME="Movie" VALUE="param.swf">Get Flash</object>
        <p><object data=data.swf width=120 height=72>Get Flash</object>
        <p><script>
        var plugin = navigator.plugins["Shockwave Flash 2.0"], said = plugin.description;
        if (said.charAt(said.indexOf(".") - 1) >= 6 && parseInt(said.substring(16)) >= 10)
            document.write("<embed src=written.swf width=120 height=72>");
        onload = function () {{
            var made = document.createElement("object");
            made.width = 120; made.height = 72; made.data = "made.swf";
            first.replaceWith(made);
            second.innerHTML = "<embed src=inner.swf width=120 height=72>";
        }}</script><p><span id=first>Get Flash</span><p id=second>Get Flash""",
    "opener.html": """<button onclick="window.open('', 'small').document.write(
        '<embed src=tune.mid autostart=true>')">Open</button>
        <a href="javascript:over = open('blank.html', 'other');
        void over.document.write('<embed src=tune.mid>')">Write over</a>""",
    "layers.html": f"""<!DOCTYPE html>{_SNIFF}
        <style>#boat {{ position: absolute; left: 300; top: 5; visibility: hide }}</style>
        <script>side = 60</script><body>
        <LAYER name=sky left=100 top=50><p>An open paragraph
            <layer name=moon left=10 top=10>new</layer></LAYER>
        <script>
        document.write('<lay' + 'er name=sea top=300 clip="&{{side}};,20"></layer>')</script>
        <div id=boat>boat</div>
        <ilayer name=far src=parts/shore.html onload="arrived = this.name"></ilayer>
        <script>
        moon = document.sky.document.layers["moon"]; sea = document.layers[1];
        moon.moveBy(5, 5); sea.moveBelow(document.sky);
        with (moon.document) {{ open(); write("<b>fu"); write("ll</b>"); close() }}
        window.captureEvents(Event.MOUSEMOVE);
        window.onMouseMove = function (e) {{
            with (document.boat) {{ left = e.pageX; top = e.pageY; visibility = "show" }}
        }}</script>""",
    "parts/shore.html": '<a href=next.html>shore</a> <script>document.write("written")</script>',
    "all.html": f"""<!DOCTYPE html>{_SNIFF}<link rel=stylesheet href=kite.css>
        <script language=VBScript>
        hasFlash = IsObject(CreateObject("ShockwaveFlash.ShockwaveFlash.4"))</script>
        <script for=Kite event=onmouseup>heard.push(event.srcElement.id)</script><body>
        <div id=Kite onclick="animate()"></div>
        <div id=tail>a</div><div id=tail>b</div><form name=a></form><input name=loose>
        <script>
        heard = []; function animate() {{ heard.push("the page's own") }}
        document.attachEvent("onmousedown", function () {{ heard.push("button " + event.button) }});
        found = [document.all.tail.length, document.all("tail", 1).innerText, document.all.kite.id,
            document.body.all.tags("DIV").length, document.forms(0).name, loose.type == "text"];
        Kite.style.left = 40; Kite.style.pixelLeft += 7; Kite.style.posTop = 30;
        Kite.filters.alpha.opacity /= 2;
        </script>""",
    "kite.css": """#Kite { position: absolute; width: 100; height: 50; padding: 5;
        background: red; filter: Alpha(Opacity=50) }""",
    "lacking.html": """<div id=flag style="filter: wave(strength=3)">flag</div>
        <script>if (document.layers) new java.awt.Frame()</script>""",
}
