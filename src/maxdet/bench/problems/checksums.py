"""`patterns.checksum` of the SuiteSparse graphs that the shipped suites name, where known."""

PATTERN_CHECKSUMS = {
    "Averous/epb0": "b0913bd874d14abf64c57201dbba9c44dc85fb2fdc9b9d3dccb17d1e2cfa1d54",
    "Averous/epb1": "8860639583915df6d9a90bf49eba9f5eb1fe4fa8a2ccd256a33f0fd99b2d3234",
    "Bai/cryg10000": "10f93673eb47daeaa519bc942227e7b7110ca1892b8257c6f0c2cd83abeadb34",
    "Bai/dwg961b": "d9bf4a8ea0c1a26a671098bd34f0ed924d0be882d4e0a4fc1cfd9759088d0146",
    "DIMACS10/ak2010": "8fa0a5adcbc691c18c4956779487dd5912cc4d18af49a534164540abe26b33e4",
    "DIMACS10/delaunay_n14": "2a3de5a7457fafe092ed95314d0cace0814b0ca1d531f64fc3976eae59bbbb1a",
    "GHS_indef/bloweybq": "77972675bd1732f321539fc671bfc077953f6ab66a1e79627b9af0d6e084620e",
    "Gleich/usroads": "bc196214370fff852b960d9392ebcaf631c507b1ce8dc81d1b6af34acb6e1de6",
    "Grund/bayer01": "17b7de0f2384dff3ea091bb019103d24dc7fe325daeed7694226886fbeaec69f",
    "HB/1138_bus": "f2384872f965c3983fb73aefc887713e93cb2af2d768d05a5a4c73869affc4bf",
    "HB/bcsstk13": "c5bd36042fdaf1d73a300ee93b5019794db531349fbd6ab293083bc0d2ae5636",
    "HB/plskz362": "05db31c0634616f78faf6f2c62653f91eaf9dd77e88f314ad5934304228bfa56",
    "HB/young1c": "47b26034092f774da0b1db6d023e0a0dda52f3ceb24b271c2e71216992e7f958",
    "Hamm/bcircuit": "e3285387c825a2a963a6152ba83672a8b122c16ef3dddfda26a509b700e62e74",
    "MathWorks/Harvard500": "f001f26d111c58f410dcb07dad1b3a3b75a5d07c31677cd726a614b1cc7b7e79",
    "Rommes/bips07_3078": "717745793709ca06b31cfde3ee31502e884e15a96c9a186ea8c86993acf463f9",
    "VDOL/freeFlyingRobot_4": "46e6759e78f26ee654af64d6cde902d4efaa43817e8489cfb903e19f1e59ecae",
    "VDOL/freeFlyingRobot_7": "e53a61f5b2892d568b8aab3a2b8985b914d62678c5f1af4a4346dd929840c683",
}
