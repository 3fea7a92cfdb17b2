"""What staff are shown of a probe that failed."""

from gateway.catalogue.machines import get_machine
from gateway.jobs.probes import keep_outcome
from gateway.probing.outcomes import failed_run
from gateway.staff.accounts import log_in, set_password
from gateway.web.app import create_app
from gateway.web.authentication import LOGIN_COOKIE
from tests.helpers.works import picture, teach

PASSWORD = "the tide comes in"


async def test_staff_see_the_screen_of_a_void_run_until_a_good_one(copy_home, aiohttp_client):
    home = copy_home("probes: {every_minutes: 0}")
    with home.store.reading() as db:
        machine = get_machine(db, "dillo")
    report = keep_outcome(home, machine, failed_run([], "It said <b>no</b>.", picture()))
    assert report["screenshot"].startswith(str(home.evidence))
    set_password(home, "ada", PASSWORD)
    staff = {"Cookie": f"{LOGIN_COOKIE}={log_in(home, 'ada', PASSWORD)}"}
    client, address = await aiohttp_client(create_app(home)), "/staff/machines/dillo"

    shown = await (await client.get(address, headers=staff)).text()
    assert "It said &lt;b&gt;no" in shown
    assert f'{address}/screenshot" alt=' in shown
    assert await (await client.get(f"{address}/screenshot", headers=staff)).read() == picture()
    assert (await client.get(f"{address}/screenshot")).content_type != "image/png"
    teach(home, "dillo")
    assert (await client.get(f"{address}/screenshot", headers=staff)).status == 404
    home.close()
