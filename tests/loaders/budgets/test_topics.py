import pytest

from scopedyn.loaders.budgets.topics import topics_of

NAMES = {
    "vertical": "DC gain accuracy|Vertikalgenauigkeit|Précision verticale|Linealidad|Errore di guadagno"
    "|Dokładność odchylania pionowego|垂直精度|直線性",
    "bandwidth": "Flatness|Analogbandbreite|Bande passante|Ancho de banda|Larghezza di banda|Pasmo"
    "|带宽|周波数特性",
    "mismatch": "Mismatch: chain|Fehlanpassung|Désadaptation|Desadaptación|Disadattamento"
    "|Niedopasowanie|失配|不整合",
    "sampling": "Reading of the 90% time|Time reading at 30 ns|t_10|Abtastrate|Échantillonnage|Muestreo"
    "|Campionamento|Próbkowanie|采样率|サンプリング",
    "quantisation": "8-bit ADC|Auflösung|Quantification|Resolución|Risoluzione|Rozdzielczość|分辨力|分解能",
    "time_base": "Horizontal resolution|Zeitbasisfehler|Base de temps|Base de tiempos|Base dei tempi"
    "|Błąd podstawy czasu|时基误差|時間軸の直線性",
    "transfer_impedance": "Low-frequency transfer impedance|Transferimpedanz|Impédance de transfert"
    "|Impedancia de transferencia|Impedenza di trasferimento"
    "|Impedancja przejściowa|转移阻抗|伝達インピーダンス",
    "repeatability": "REPEATABILITY|Wiederholpräzision|Répétabilité|Repetibilidad|Ripetibilità|Powtarzalność"
    "|测量重复性|繰返し性",
}


@pytest.mark.parametrize("topic", NAMES)
def test_a_topic_is_found_in_each_language(topic):
    assert {name: topics_of(name) for name in NAMES[topic].split("|")} == dict.fromkeys(
        NAMES[topic].split("|"), (topic,)
    )


@pytest.mark.parametrize(
    "name", ["Arbitrary offset", "Microscope stage", "Transfer standard", "Drift of 110 %", ""]
)
def test_a_word_that_only_holds_the_letters_is_no_topic(name):
    assert topics_of(name) == ()
