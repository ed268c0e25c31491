from example_card import Card

from tcspc_hd import Settings
from tcspc_hd.drivers import check_digitiser


def test_the_card_conforms():
    card = Card(Settings().digitiser_config("0"), "")
    card.board.free_running = False
    # With a real card, `fire` has a pulse generator send that many triggers.
    check_digitiser(card, fire=card.board.trigger)
