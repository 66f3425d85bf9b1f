SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.blocks (
    campaign_id integer NOT NULL,
    region bigint NOT NULL,
    start bigint NOT NULL,
    stop bigint NOT NULL,
    finished boolean NOT NULL,
    data bytea NOT NULL
);
CREATE TABLE public.campaigns (
    id integer NOT NULL,
    name text NOT NULL,
    form text NOT NULL,
    length integer,
    k_first text NOT NULL,
    k_step text NOT NULL,
    k_count bigint NOT NULL,
    n_first bigint NOT NULL,
    n_count bigint NOT NULL,
    depth text,
    stop_finds text,
    source text,
    owner text,
    finds bigint NOT NULL,
    revision bigint NOT NULL,
    double_check double precision NOT NULL,
    created_at double precision NOT NULL,
    run_seconds double precision NOT NULL,
    tests_per_second double precision NOT NULL,
    seconds_left double precision
);
CREATE SEQUENCE public.campaigns_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.campaigns_id_seq OWNED BY public.campaigns.id;
CREATE TABLE public.checkpoints (
    campaign_id integer NOT NULL,
    region bigint NOT NULL,
    candidate bigint NOT NULL,
    revision bigint NOT NULL,
    data bytea NOT NULL
);
CREATE TABLE public.factors (
    campaign_id integer NOT NULL,
    region bigint NOT NULL,
    revision bigint NOT NULL,
    part bigint NOT NULL,
    count bigint NOT NULL,
    data bytea NOT NULL
);
CREATE TABLE public.finds (
    campaign_id integer NOT NULL,
    region bigint NOT NULL,
    candidate bigint NOT NULL,
    k text NOT NULL,
    n bigint NOT NULL,
    announced boolean NOT NULL
);
CREATE TABLE public.large_factors (
    campaign_id integer NOT NULL,
    region bigint NOT NULL,
    candidate bigint NOT NULL,
    p text NOT NULL
);
CREATE TABLE public.nodes (
    campaign_id integer NOT NULL,
    number bigint NOT NULL,
    name text NOT NULL,
    version text NOT NULL,
    imported boolean NOT NULL,
    tests bigint NOT NULL,
    repaired bigint NOT NULL,
    failed bigint NOT NULL,
    wrong bigint NOT NULL,
    test_seconds double precision NOT NULL,
    sieve_seconds double precision NOT NULL,
    testing_time double precision NOT NULL,
    last_seen double precision NOT NULL
);
CREATE TABLE public.primehunt_schema (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.primes (
    campaign_id integer NOT NULL,
    region bigint NOT NULL,
    candidate bigint NOT NULL,
    member bigint NOT NULL,
    verdict text NOT NULL,
    method text NOT NULL,
    base text,
    confirmed_on text,
    fermat_index bigint,
    node bigint NOT NULL,
    found_at double precision NOT NULL
);
CREATE TABLE public.regions (
    campaign_id integer NOT NULL,
    number bigint NOT NULL,
    k_first text NOT NULL,
    k_step text NOT NULL,
    k_count bigint NOT NULL,
    n_first bigint NOT NULL,
    n_count bigint NOT NULL,
    auto_depth text,
    base_depth text,
    depth text NOT NULL,
    ahead json NOT NULL,
    sieved bigint NOT NULL,
    survivors bigint NOT NULL,
    tested bigint NOT NULL,
    expected_survivors double precision,
    expected_finds double precision NOT NULL,
    expected_so_far double precision NOT NULL,
    finished boolean NOT NULL
);
CREATE TABLE public.results (
    campaign_id integer NOT NULL,
    region bigint NOT NULL,
    start bigint NOT NULL,
    revision bigint NOT NULL,
    data bytea NOT NULL
);
CREATE TABLE public.samples (
    campaign_id integer NOT NULL,
    revision bigint NOT NULL,
    at double precision NOT NULL,
    run_seconds double precision NOT NULL,
    expected_finds double precision NOT NULL,
    survivors bigint NOT NULL,
    tested bigint NOT NULL,
    finds bigint NOT NULL
);
CREATE TABLE public.set_aside (
    campaign_id integer NOT NULL,
    number bigint NOT NULL,
    work text NOT NULL,
    reason text NOT NULL
);
ALTER TABLE ONLY public.campaigns ALTER COLUMN id SET DEFAULT nextval('public.campaigns_id_seq'::regclass);
INSERT INTO public.blocks VALUES (1, 0, 0, 50, true, '\x017801636763e66166e3642015000009b8002f');
INSERT INTO public.blocks VALUES (1, 2, 0, 1000, true, '\x017801ed505b06c040102b21a44218f6a765ef7fccceee2dca26441e7fb96d8a2aa3ec00623484172e74164abb5c3e81f9308461b142191d974d572035305b9b13590b751d9c077ef3c007184503dc');
INSERT INTO public.blocks VALUES (1, 1, 0, 450, true, '\x0178016362e3946013e5671665e36463e66166e3676316e5840830f30881b83c9cfc9c3c9c40c4c6cc300ac80d01004f3901bf');
INSERT INTO public.blocks VALUES (2, 0, 0, 420, true, '\x017801ed90c90dc0300cc362c9475c27085074ff59eb3d5abd08f2a721428232a976d23de8b8298f6fa3949a762867eabc4cd070da55f864602d456a6213e3dfb71e7801654101a3');
INSERT INTO public.blocks VALUES (3, 0, 0, 15001, true, '\x0178013bb474cbe628c1b6488fcfa517cb9965a69d5fbe386aa3ed61596b0bfb28fe525e46d9455e9762642a0e6bc97cdec0a57d38ca8f7f0b030303230323232388666460029240cc0415616062024a82854062ac40a9514046080000802015a2');
INSERT INTO public.blocks VALUES (4, 0, 0, 180, false, '\x017801e3656664e26766e460e46462646762e46465136666e66267e666e760616662646318e60000a66600b1');
INSERT INTO public.blocks VALUES (5, 0, 0, 50000, false, '\x017801edd241a72c471400e0447128690ecda1680e4d51741c86a6194a9aa2793497a1199acb300ccd300c97e6310c97595d429855c86ae4122e97b70a5985c725ab2184b77aab47568ffc8174766ff3b6e15145517594aa73be3adf12bf0d88fa0223e065cfbc3062536ea9f4f50f9501a17d07b6112b6a58def2780636272e8c4e4452fc28c3ab8115bdb79a5a95a9e76a34e4a1a20617acbc7fff821de8505e53b12e53c9a032d6f6d8904382fc142c2a7e7ec22663137ce78a7d0be734acea4368a43c291acace2c2587e3f4e0a12b14ff4a351e3cfc3e54ecacbe9b254f8e2d3d0e3e5b9ff08f43f938a55f8a99336a0dd8147d2bb5cc6b2ee5f8d7c275422438c330eead59c03ae422736d9bdf90cc869d99d7f44b7e2e543f66ae5b84e9e806fb3c8867baa43dca02c36c0553d4e07441319bfb090c4131ecb4c9d46a9fbc7d36416d50af1481b2627869ccc6f11bae16d341d3ca430d83cb3acb6884abc4341feff0060eb37199cb7987301ad428b60bd03e96ccee9ef7f2b0c525fee3e7aaa80b946d965e7029c60ece6c6a98ea3f929f667aa2ee4506e632ddb57d25259d240d4c7bd2085209eeccb086f5d9d24c2cbb446e0b3630e9385257b9dca707ab1f46f92ebb6db9c5c1ef080de41be54f49df19bbc81786564ed3439a39768522e72d7423cb07ece866e70e412db92a9ffc05d67033bce0b5490c968a340073fd0229934eaeaf435955979678ea203dbc13c012d772bc6fd3be2fa5f70e2ce7807b6f9b3745432ab0b0be37c7a4a98ac68794f46875612e2e43b74fb8dea8bb74a929bfffdbaa641bacbe22afd437678d6b680afd04ebb9f1f263bd71580e3fbfe29ce5bf2f9c4b4da07bda5a3dc11eae537f5bf0a904372cb1c1f2b5d558ead20743158c331b4673edad9ab7ba296ec04efdbfb53bdc2ecfa97ffe7ef52713e9556747ddd14f85fa2a8e28f0a9c0d79f6ebed8f567aaf84cf88b2d33261e05a24014880251200a4481281005a24014880251200a4481281005a2c0ff2cf02f364fbfcf');
INSERT INTO public.blocks VALUES (6, 0, 6000, 8000, false, '\x017801ed90410604510c448750844f11a24308cd67567db8b9ff669263343f8b44297945fd3624696980c2dc4b832035295b973ac375aeb50d418146e88a67a4b7aa5a1a9502dc5bd15e904b1a111b94fc128d9e274266b1fd8994caa6df0305d5afcf99d3c069e06d0dfc010e780842');
INSERT INTO public.blocks VALUES (6, 0, 4000, 6000, false, '\x017801ed90c10604410c449750845084220c4d33eca9aff3c9fb9d9bfe8b39742e9157953ad40f1c70d0069020e63d8a0c034a732fbabe30f0364acbe4e1de74b6d07f70e55aa2b633d520a3d312de19176b5b0bc9bef590806955f8b363306c44f3e4e7cc69e034f0c606fec56e0872');
INSERT INTO public.blocks VALUES (6, 0, 8000, 10000, false, '\x017801ed90310ac3500c430b0681c0203008fee4122874ca9a2953ef7fa8bab7e8f0bd49b234bc0f8db3a40c805e8e240e618110aac736dfa6b5a4f9689409280c15a4110ac1811ee3c53c7a9abfb2eec88b49de9e7474f42ccca65752273b3b7a7ccaf57cecdb0436813f26f005bc960827');
INSERT INTO public.blocks VALUES (6, 0, 2000, 4000, false, '\x017801ed90610644410c839792554a28657e956118f60c7bff4bec6536efdde231fdd3ea1709f9c14112cc8231e6f270b43528309b807d4167f4f0c8f021292c0c17863853cac88fd665e59b282726e56355c3f55ec916dc35a0b03d742f2b0f0572de7ee4fb75e634701a7868037f8906088d');
INSERT INTO public.blocks VALUES (7, 0, 6000, 8000, false, '\x017801ed90410604510c448750844f11a24308cd67567db8b9ff669263343f8b44297945fd3624696980c2dc4b832035295b973ac375aeb50d418146e88a67a4b7aa5a1a9502dc5bd15e904b1a111b94fc128d9e274266b1fd8994caa6df0305d5afcf99d3c069e06d0dfc010e780842');
INSERT INTO public.blocks VALUES (7, 0, 4000, 6000, false, '\x017801ed90c10604410c449750845084220c4d33eca9aff3c9fb9d9bfe8b39742e9157953ad40f1c70d0069020e63d8a0c034a732fbabe30f0364acbe4e1de74b6d07f70e55aa2b633d520a3d312de19176b5b0bc9bef590806955f8b363306c44f3e4e7cc69e034f0c606fec56e0872');
INSERT INTO public.blocks VALUES (7, 0, 8000, 10000, false, '\x017801ed90310ac3500c430b0681c0203008fee4122874ca9a2953ef7fa8bab7e8f0bd49b234bc0f8db3a40c805e8e240e618110aac736dfa6b5a4f9689409280c15a4110ac1811ee3c53c7a9abfb2eec88b49de9e7474f42ccca65752273b3b7a7ccaf57cecdb0436813f26f005bc960827');
INSERT INTO public.blocks VALUES (7, 0, 2000, 4000, false, '\x017801ed90610644410c839792554a28657e956118f60c7bff4bec6536efdde231fdd3ea1709f9c14112cc8231e6f270b43528309b807d4167f4f0c8f021292c0c17863853cac88fd665e59b282726e56355c3f55ec916dc35a0b03d742f2b0f0572de7ee4fb75e634701a7868037f8906088d');
INSERT INTO public.blocks VALUES (7, 0, 10000, 12000, false, '\x017801ed90c106044110439722842214a19955cc6958e63aa7fdffefdaee9fd853e79478e4f0de6e8584b62ed0fc22ec9209c46734f3d1aa860acc40e38443d90557722d059ec988484e7488f209618cf53247b53d89077894201a1df7baf4f5dad906b681bf1bf801c8e40800');
INSERT INTO public.blocks VALUES (7, 0, 14000, 16000, false, '\x017801ed90310ac3500c43030681c12008083c7dc89a2953a6ac5973e15cae6a4fd1e17b9191fc30e80512b75a410cb229b41dc69ee948cdd4454571d5d770ca955eb252470d06690fd9ca0a206ae3b0c0cc9e3c85907c64d20c8863089bf5f78c78702e736603b381ff68e003425508b4');
INSERT INTO public.blocks VALUES (7, 0, 16000, 18000, false, '\x017801ed506d0604510c5b4a28253c42191e8f65d803cccffdb757db736fe618cb2bfdd02629f90251339eae24c784529d1504b894956e47c043131a950a6a52cb3c113436112fe313685d48cd50c32786d5029f621c277d769e39854174f9dfba656fa217efc78eedc076e0df1cf801cf8f0878');
INSERT INTO public.blocks VALUES (7, 0, 0, 2000, false, '\x017801ed90c10604410c44771545084553344368e6bad761ffffc736633e622f9d4ba4525587f79618198c5939c8e562c8e380b95419d6603bd49a38edbe14a6e6fc2e91c882fb7faea7c71f245297d1a94ef48e63d87708659d681fd1c2504619af3d9bc026f037023f446a07cd');
INSERT INTO public.blocks VALUES (7, 0, 12000, 14000, false, '\x017801ed50410644510c1b4a08253cca5f95c7d0dd9c60ee7f95b9c6e4cf2966f1ba68d33451f2a192d012b0de85483e2f0232c0924c53d88deae8a4bb29dfa9ba0623347f76d432694731c34bd140538ab2c897486dc8a3357e71cb6ee3966afaf53875123809fc71025f9f3208db');
INSERT INTO public.blocks VALUES (7, 0, 18000, 20000, false, '\x017801ed50410ac440082b08014108088227a1a7b9eea94fe8bdffff4cb3fb8b85f1124c4c843c041763bcb260e1170187558fb0c82c07592220596bc363ce304838d1c14919903a6fca6c92884fd00a32879317143136e2873ff06fe2c2d27379f421d1f7b16737b01bf8ef065ef0d80863');
INSERT INTO public.blocks VALUES (8, 0, 0, 1501, false, '\x017801633096b091f088e5f1e369375059caa9c51f256723a19ec916e8ada825c7307c0000f5ac05d4');
INSERT INTO public.blocks VALUES (9, 0, 0, 14, false, '\x01780163606264616462662015000002e0000e');
INSERT INTO public.campaigns VALUES (8, 'checkpointed', 'twin', NULL, '1159142985', '2', 1501, 2304, 1, '1000', NULL, NULL, 'a0fa861e3a382b2a', 0, 4, 0, 1798056161.1614797, 0.09827073099995687, 0, 0.009729258455009247);
INSERT INTO public.campaigns VALUES (4, 'every-k', 'riesel', NULL, '1', '1', 60, 20, 3, '1000', '4', NULL, '2e7ecdec45375624', 4, 5, 0, 1798056160.0452912, 0.13965934899988497, 251.36311524141507, 0.011815905798543733);
INSERT INTO public.campaigns VALUES (9, 'imported', 'twin', NULL, '15', '6', 14, 10, 1, NULL, NULL, 'twins.npg', '95229e28111a49bf', 0, 2, 0, 1798056162.1956234, 0, 0, NULL);
INSERT INTO public.campaigns VALUES (5, 'stopped', 'sophie-germain', NULL, '1', '2', 50000, 200, 1, '1000', '2', NULL, '6a85867874f86bae', 2, 5, 0, 1798056160.3539686, 0.1360710310000286, 659.1623233356952, 0.38432951284616257);
INSERT INTO public.campaigns VALUES (1, 'finished', 'twin', NULL, '1', '2', 500, 10, 3, '13', NULL, NULL, '904cbcbdbc92bfde', 25, 11, 0.5, 1798056159.0278795, 0.12651027300034912, 2627.5993572284924, 0);
INSERT INTO public.campaigns VALUES (6, 'half-sharded', 'twin', NULL, '1', '2', 20000, 150, 1, '100000', NULL, NULL, '5b3a25f567579dc2', 0, 3, 0, 1798056160.6504395, 0.020891975000040475, 0, 0.0031371678426232496);
INSERT INTO public.campaigns VALUES (2, 'proth', 'proth', NULL, '3', '2', 2, 1, 210, '1000', NULL, NULL, '3a6e0349bc2d6390', 25, 4, 0, 1798056159.6344416, 0.026467519999869182, 2908.057740590419, 0);
INSERT INTO public.campaigns VALUES (3, 'chains', 'cunningham-1', 3, '18446744073709551617', '2', 15001, 5, 1, '1000', NULL, NULL, 'cd54aa9f2797fe2d', 0, 4, 0, 1798056159.8418374, 0.050159495999878345, 1104.06608705888, 0);
INSERT INTO public.campaigns VALUES (7, 'half-sieved', 'twin', NULL, '1', '2', 20000, 150, 1, '100000', NULL, NULL, '1f061f5e45cb6a91', 0, 4, 0, 1798056160.8961666, 0.06976932599991414, 0, 24.995137167842625);
INSERT INTO public.checkpoints VALUES (8, 0, 75, 4, '\x50485301312ebe637b22616e7377657273223a207b7d2c2022756e66696e6973686564223a202253435245454e20313135393134333133352a325e323330342d312066617374227d0a504843500100cd548d50ee9a9017be6e9816610aa566cb15e8db9b651eb69e530564f96351e3ec04000000000000000000000045c8d8d97c0858c13c37927a7bd060b0fa268d9c4803f8c50a3b67855dfd8a6888a8cd2016c8b9d80fec223434eb345885914e69a8e096a3319221f76ff18506634ea167c6c0fe233f41372603ffa13e09d36ff75ef41b5582a248a02d955c15ce8b8c415d354a90fd2d60526cc2b5187ed7bd4d1491e32c27c823df4b128e6f9869b2d8d2acc3232c4d1c86e76b0d61844577b0030395bd671cf351d061936e473e6eda85267a17f801272f956eef966a63e59461727f49d4b6efea5e31e2064799ab576f859368ef8dac71c875a0717839a6d1610e462e0c5760d3c4d1c372e4835f95228c296399476dee1946fdaf3334e83da3a400883c7dca642bdab188da4c32020077209c7b9b3898280a50b9b35137300047979ac544479085edf275c22b3b3966d49593f6e02c03a1117da7d54c2b82fe4b1e1a95096ea43ab3e551bf0c4fde');
INSERT INTO public.checkpoints VALUES (8, 0, 135, 4, '\x50485301437a109c7b22616e7377657273223a207b7d2c2022756e66696e6973686564223a202253435245454e20313135393134333235352a325e323330342d312066617374227d0a504843500100a9648033e666da0c9316c878c0a1c5086467a1adb3e3058e9f2b1bcade25c3b14c0400000000000000000000006c47d6c9ecba87e1c6dd9ee5078618ff8e04008e6a18d351bf060b5782f78788f61cf0b55e16a8a4fb6b2ed18cb97fc3d8dbda38e49423b486594b360f4b0a9d0efb58c57288d610f53314d45f85da3e8ed7588bc498f25c61157df5772175d8d668798e0e85ebe717817bb0fd76380e72b5c545c1bc70d642b713372b8780a8cf6dd0e156b8b2b269dde5e66c8f967c8773b35bee755fcdab1cd3217ecfe5e69e3c92696cb4c86f9ddb54f1586475286c2e5c86a3c3e5b2bb8ad2c3289c52de0cd2cde5cf3a71343533e34e8d498fac7bd800eaa42c0981881bd90a9517a0f117190d12d1bfceb14b21f8ebb08f9323de7797c6fb60dce01b5fed977a545ef0c4e9a141e45cfd204cbefe9d2e5a8787ee263a35cb2cbacde444a5038cf5bba01e8ed83e36384bc41b12e41b46a43399c5a507adbc7d9313a53fbec78c9b631e60abe96b');
INSERT INTO public.checkpoints VALUES (8, 0, 51, 4, '\x50485301845f79f37b22616e7377657273223a207b7d2c2022756e66696e6973686564223a202253435245454e20313135393134333038372a325e323330342d312066617374227d0a50484350010089e24d84acaabb65444bd553fad7787135e58af69398bd2ff9402eba1cc6136d10040000000000000000000000bfbd8b7fca0c62c7144c6ebd317622ac85f7d8be056bc2b2a1c4cdbc6de2894b4d1322a1b623e21471ca3191d858ec2ea7c8d70275eaa907ce6e7cecf0074950c0442baa7375f80a5b48d2d282856d83c2483f48080aa7ed98d47e8dfc3c50c8d08980bae4f61763a85ab9344d918b9f06735b98ea6c14a0a07e321331600046dc9c1c437f32c34bb39eee7c8699f07015a26479d27f11fc9e109d65f3e4ede7cc8c340033629a78760ccf7c319507c2411a8b1efd69f4e8e469b8c0bddb329ecb9f4266eb48da40cc9ebd1f80ef21af6771bef857fe1ea22e443610aced2ce61fe8542864c50dd55c12db238b9b736d5992caa4e4bcc37f95b7953dbe1a70f1750b2c32e648ffeeef3e191cd26ec3849f5ddf4176da6b4f78151c57286e2804d9e7691cf6c6bd4252c55df8983c444d520bfb31c5ffcda40a36104908fca024dea96871');
INSERT INTO public.checkpoints VALUES (8, 0, 0, 4, '\x5048530118eecb6a7b22616e7377657273223a207b7d2c2022756e66696e6973686564223a202253435245454e20313135393134323938352a325e323330342d312066617374227d0a504843500100ed0331d873a88e553823a907d809afebfbca6ac88d34d0679ae37d35041e464598030000000000000000000000619d94de3ec804a0204741d1b790afebbffb228c594878f4a079521e132ca3832bbc31128ff670a6abb4c842b41249f048e3c77af7e4e4bd78b28ad62e4d5de1e5f7477f1982f14a5757e7195449ea13687d096a91b06e8f838971d881fe389f98879d1024720b1799179f257644b6953dcf1d09d54339e0b8943ca9032bb9cbed222b92f03633ce48e68bda70dea926265ab9d2dd78278578dfcae535e47287c09d15efc6ecfa18b21f1d8c847027b873fbfa37b240347cf1e0b82813f71951230c918d6d4d6237c018538f63b98371543f17f1e09cb6dedd2c650322f48063b8837d2e1476869f49114b22d6fa0b2fe720df4f0fa8d3ca7b0889580fc3e1440ecbdc4065baf12a37419587a24fc2833c5de1af669fcb9921fcdecdf8570a4e35dd201364f7ec9dfefc0b5bcc0a1dd255ff104ee006ad381c58b3e9a19ff5c6027f5eba');
INSERT INTO public.factors VALUES (7, 0, 4, 0, 156, '\x027801937fb3573c2c3621ff70ec9c753cc9f9aea60ff3937984c242d43dd6e5fb1d58a7f28a5feea79c8781ac5c60ada2ced25dbaf906de73e42416e5e4db1479a87f38a32b37473d5f454e3cd9f289b1b8dcae39e23724d4e5b426d455ef6acf57ec65fd7986f5869c7d77be7d265bbe81e81c39fb5dc606f96c2b027731e72fe5143dc9b7c55e8ec7e0b79969186788b47d3effae9fe2e739e754ebcaf2c8d9b3e5f13330323032322000848d2c0296030a00152294a1b1c032200255099007126042530de7425423bb00268261145ccf286334044643605085002c03030b1230139c898104441c54bc408521f25065206130009711e052082c041206c940bc08a6c13c905a904120d3c0aa810aa0425071301fa40fc207ab55559507021009c4300ac801b2c17ca8348c0d1285c882940021442f9409360a2c0d1606190ae6818d02a9050983758149885910122c019207ab0133540755248e3a663404464360c8850000e4c94ce4');
INSERT INTO public.factors VALUES (9, 0, 1, 0, 1, '\x02780163628000466d2803000194002f');
INSERT INTO public.finds VALUES (1, 0, 7, '15', 10, true);
INSERT INTO public.finds VALUES (1, 0, 28, '57', 10, true);
INSERT INTO public.finds VALUES (1, 0, 46, '93', 10, true);
INSERT INTO public.finds VALUES (1, 1, 17, '135', 10, true);
INSERT INTO public.finds VALUES (1, 1, 86, '273', 10, true);
INSERT INTO public.finds VALUES (1, 1, 128, '357', 10, true);
INSERT INTO public.finds VALUES (1, 1, 251, '603', 10, true);
INSERT INTO public.finds VALUES (1, 1, 332, '765', 10, true);
INSERT INTO public.finds VALUES (1, 1, 338, '777', 10, true);
INSERT INTO public.finds VALUES (1, 1, 377, '855', 10, true);
INSERT INTO public.finds VALUES (1, 2, 49, '99', 11, true);
INSERT INTO public.finds VALUES (1, 2, 169, '339', 11, true);
INSERT INTO public.finds VALUES (1, 2, 199, '399', 11, true);
INSERT INTO public.finds VALUES (1, 2, 259, '519', 11, true);
INSERT INTO public.finds VALUES (1, 2, 274, '549', 11, true);
INSERT INTO public.finds VALUES (1, 2, 334, '669', 11, true);
INSERT INTO public.finds VALUES (1, 2, 370, '741', 11, true);
INSERT INTO public.finds VALUES (1, 2, 427, '855', 11, true);
INSERT INTO public.finds VALUES (1, 2, 582, '165', 12, true);
INSERT INTO public.finds VALUES (1, 2, 588, '177', 12, true);
INSERT INTO public.finds VALUES (1, 2, 621, '243', 12, true);
INSERT INTO public.finds VALUES (1, 2, 756, '513', 12, true);
INSERT INTO public.finds VALUES (1, 2, 858, '717', 12, true);
INSERT INTO public.finds VALUES (1, 2, 882, '765', 12, true);
INSERT INTO public.finds VALUES (1, 2, 972, '945', 12, true);
INSERT INTO public.finds VALUES (2, 0, 0, '3', 1, false);
INSERT INTO public.finds VALUES (2, 0, 1, '5', 1, false);
INSERT INTO public.finds VALUES (2, 0, 2, '3', 2, false);
INSERT INTO public.finds VALUES (2, 0, 5, '5', 3, false);
INSERT INTO public.finds VALUES (2, 0, 8, '3', 5, false);
INSERT INTO public.finds VALUES (2, 0, 10, '3', 6, false);
INSERT INTO public.finds VALUES (2, 0, 13, '5', 7, false);
INSERT INTO public.finds VALUES (2, 0, 14, '3', 8, false);
INSERT INTO public.finds VALUES (2, 0, 22, '3', 12, false);
INSERT INTO public.finds VALUES (2, 0, 25, '5', 13, false);
INSERT INTO public.finds VALUES (2, 0, 29, '5', 15, false);
INSERT INTO public.finds VALUES (2, 0, 34, '3', 18, false);
INSERT INTO public.finds VALUES (2, 0, 49, '5', 25, false);
INSERT INTO public.finds VALUES (2, 0, 58, '3', 30, false);
INSERT INTO public.finds VALUES (2, 0, 70, '3', 36, false);
INSERT INTO public.finds VALUES (2, 0, 77, '5', 39, false);
INSERT INTO public.finds VALUES (2, 0, 80, '3', 41, false);
INSERT INTO public.finds VALUES (2, 0, 109, '5', 55, false);
INSERT INTO public.finds VALUES (2, 0, 130, '3', 66, false);
INSERT INTO public.finds VALUES (2, 0, 149, '5', 75, false);
INSERT INTO public.finds VALUES (2, 0, 169, '5', 85, false);
INSERT INTO public.finds VALUES (2, 0, 253, '5', 127, false);
INSERT INTO public.finds VALUES (2, 0, 376, '3', 189, false);
INSERT INTO public.finds VALUES (2, 0, 400, '3', 201, false);
INSERT INTO public.finds VALUES (2, 0, 416, '3', 209, false);
INSERT INTO public.finds VALUES (4, 0, 13, '14', 20, true);
INSERT INTO public.finds VALUES (4, 0, 16, '17', 20, true);
INSERT INTO public.finds VALUES (4, 0, 17, '18', 20, true);
INSERT INTO public.finds VALUES (4, 0, 34, '35', 20, true);
INSERT INTO public.finds VALUES (5, 0, 358, '717', 200, true);
INSERT INTO public.finds VALUES (5, 0, 5059, '10119', 200, true);
INSERT INTO public.nodes VALUES (1, 0, 'node2', '0.1.0', false, 127, 0, 0, 0, 0.005, 0.003, 0.005, 1798056159.5726995);
INSERT INTO public.nodes VALUES (1, 1, 'node1', '0.1.0', false, 101, 0, 0, 0, 0.004, 0, 0.004, 1798056159.5634334);
INSERT INTO public.nodes VALUES (2, 0, 'node2', '0.1.0', false, 0, 0, 0, 0, 0, 0.001, 0, 1798056159.7566333);
INSERT INTO public.nodes VALUES (2, 1, 'node1', '0.1.0', false, 71, 0, 0, 0, 0.001, 0, 0.001, 1798056159.7764113);
INSERT INTO public.nodes VALUES (3, 0, 'node2', '0.1.0', false, 0, 0, 0, 0, 0, 0.001, 0, 1798056159.984313);
INSERT INTO public.nodes VALUES (3, 1, 'node1', '0.1.0', false, 51, 0, 0, 0, 0.001, 0, 0.001, 1798056160.023794);
INSERT INTO public.nodes VALUES (4, 0, 'node2', '0.1.0', false, 5, 0, 0, 0, 0.005, 0.001, 0.002525402069091797, 1798056160.3284676);
INSERT INTO public.nodes VALUES (4, 1, 'node1', '0.1.0', false, 2, 0, 0, 0, 0.002, 0, 0.0015559921264648438, 1798056160.3299925);
INSERT INTO public.nodes VALUES (5, 0, 'node2', '0.1.0', false, 37, 0, 0, 0, 0.037000000000000026, 0.001, 0.028736900329589858, 1798056160.6085553);
INSERT INTO public.nodes VALUES (5, 1, 'node1', '0.1.0', false, 51, 0, 0, 0, 0.05100000000000004, 0, 0.03497605514526369, 1798056160.6151521);
INSERT INTO public.nodes VALUES (6, 0, 'node2', '0.1.0', false, 0, 0, 0, 0, 0, 0.003, 0, 1798056160.862258);
INSERT INTO public.nodes VALUES (6, 1, 'node1', '0.1.0', false, 0, 0, 0, 0, 0, 0.001, 0, 1798056160.8598852);
INSERT INTO public.nodes VALUES (7, 0, 'node2', '0.1.0', false, 0, 0, 0, 0, 0, 0.009000000000000001, 0, 1798056161.1315284);
INSERT INTO public.nodes VALUES (7, 1, 'node1', '0.1.0', false, 0, 0, 0, 0, 0, 0.005, 0, 1798056161.1308343);
INSERT INTO public.nodes VALUES (8, 0, 'node2', '0.1.0', false, 0, 0, 0, 0, 0.11200000000000009, 0.001, 0.0592495861053467, 1798056161.402507);
INSERT INTO public.nodes VALUES (8, 1, 'node1', '0.1.0', false, 0, 0, 0, 0, 0.1400000000000001, 0, 0.06118115043640138, 1798056161.402839);
INSERT INTO public.nodes VALUES (9, 0, 'LLR', '', true, 0, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.primehunt_schema VALUES ('1');
INSERT INTO public.primes VALUES (1, 0, 7, 0, 'prime', 'llr', '5', 'gmp', NULL, 1, 1798056159.3559942);
INSERT INTO public.primes VALUES (1, 0, 7, 1, 'prime', 'proth', '7', 'gmp', NULL, 1, 1798056159.3560112);
INSERT INTO public.primes VALUES (1, 0, 13, 0, 'prime', 'llr', '3', 'gmp', NULL, 1, 1798056159.356027);
INSERT INTO public.primes VALUES (1, 0, 16, 0, 'prime', 'llr', '5', 'gmp', NULL, 1, 1798056159.356035);
INSERT INTO public.primes VALUES (1, 0, 28, 0, 'prime', 'llr', '3', 'gmp', NULL, 1, 1798056159.3560429);
INSERT INTO public.primes VALUES (1, 0, 28, 1, 'prime', 'proth', '7', 'gmp', NULL, 1, 1798056159.3560486);
INSERT INTO public.primes VALUES (1, 0, 46, 0, 'prime', 'llr', '9', 'gmp', NULL, 1, 1798056159.3560708);
INSERT INTO public.primes VALUES (1, 0, 46, 1, 'prime', 'proth', '5', 'gmp', NULL, 1, 1798056159.356077);
INSERT INTO public.primes VALUES (1, 2, 34, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056159.5336735);
INSERT INTO public.primes VALUES (1, 2, 40, 0, 'prime', 'llr', '3', 'gmp', NULL, 0, 1798056159.533692);
INSERT INTO public.primes VALUES (1, 2, 49, 0, 'prime', 'llr', '21', 'gmp', NULL, 0, 1798056159.5337005);
INSERT INTO public.primes VALUES (1, 2, 49, 1, 'prime', 'proth', '5', 'gmp', NULL, 0, 1798056159.5337064);
INSERT INTO public.primes VALUES (1, 2, 82, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056159.5337236);
INSERT INTO public.primes VALUES (1, 2, 94, 0, 'prime', 'llr', '9', 'gmp', NULL, 0, 1798056159.5337317);
INSERT INTO public.primes VALUES (1, 2, 127, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056159.5337389);
INSERT INTO public.primes VALUES (1, 2, 169, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056159.5337458);
INSERT INTO public.primes VALUES (1, 2, 169, 1, 'prime', 'proth', '5', 'gmp', NULL, 0, 1798056159.5337515);
INSERT INTO public.primes VALUES (1, 2, 175, 0, 'prime', 'llr', '3', 'gmp', NULL, 0, 1798056159.5337622);
INSERT INTO public.primes VALUES (1, 2, 190, 0, 'prime', 'llr', '3', 'gmp', NULL, 0, 1798056159.5337698);
INSERT INTO public.primes VALUES (1, 2, 199, 0, 'prime', 'llr', '9', 'gmp', NULL, 0, 1798056159.5337765);
INSERT INTO public.primes VALUES (1, 2, 199, 1, 'prime', 'proth', '5', 'gmp', NULL, 0, 1798056159.5337822);
INSERT INTO public.primes VALUES (1, 2, 229, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056159.5337925);
INSERT INTO public.primes VALUES (1, 2, 259, 0, 'prime', 'llr', '9', 'gmp', NULL, 0, 1798056159.5337994);
INSERT INTO public.primes VALUES (1, 2, 259, 1, 'prime', 'proth', '5', 'gmp', NULL, 0, 1798056159.5338054);
INSERT INTO public.primes VALUES (1, 2, 274, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056159.5338144);
INSERT INTO public.primes VALUES (1, 2, 274, 1, 'prime', 'proth', '5', 'gmp', NULL, 0, 1798056159.533821);
INSERT INTO public.primes VALUES (1, 2, 334, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056159.5338316);
INSERT INTO public.primes VALUES (1, 2, 334, 1, 'prime', 'proth', '5', 'gmp', NULL, 0, 1798056159.5338376);
INSERT INTO public.primes VALUES (1, 2, 355, 0, 'prime', 'llr', '3', 'gmp', NULL, 0, 1798056159.533847);
INSERT INTO public.primes VALUES (1, 2, 367, 0, 'prime', 'llr', '15', 'gmp', NULL, 0, 1798056159.533854);
INSERT INTO public.primes VALUES (1, 2, 370, 0, 'prime', 'llr', '3', 'gmp', NULL, 0, 1798056159.533861);
INSERT INTO public.primes VALUES (1, 2, 370, 1, 'prime', 'proth', '31', 'gmp', NULL, 0, 1798056159.5338664);
INSERT INTO public.primes VALUES (1, 2, 400, 0, 'prime', 'llr', '3', 'gmp', NULL, 0, 1798056159.5338762);
INSERT INTO public.primes VALUES (1, 2, 427, 0, 'prime', 'llr', '9', 'gmp', NULL, 0, 1798056159.5338833);
INSERT INTO public.primes VALUES (1, 2, 427, 1, 'prime', 'proth', '7', 'gmp', NULL, 0, 1798056159.5338893);
INSERT INTO public.primes VALUES (1, 2, 439, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056159.5338984);
INSERT INTO public.primes VALUES (1, 2, 454, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056159.5339048);
INSERT INTO public.primes VALUES (1, 2, 484, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056159.5339115);
INSERT INTO public.primes VALUES (1, 2, 543, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056159.5339181);
INSERT INTO public.primes VALUES (1, 2, 558, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056159.533925);
INSERT INTO public.primes VALUES (1, 2, 573, 0, 'prime', 'llr', '9', 'gmp', NULL, 0, 1798056159.5339324);
INSERT INTO public.primes VALUES (1, 2, 582, 0, 'prime', 'llr', '11', 'gmp', NULL, 0, 1798056159.5339403);
INSERT INTO public.primes VALUES (1, 2, 582, 1, 'prime', 'proth', '7', 'gmp', NULL, 0, 1798056159.5339546);
INSERT INTO public.primes VALUES (1, 2, 588, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056159.5339649);
INSERT INTO public.primes VALUES (1, 2, 588, 1, 'prime', 'proth', '5', 'gmp', NULL, 0, 1798056159.5339704);
INSERT INTO public.primes VALUES (1, 2, 621, 0, 'prime', 'llr', '3', 'gmp', NULL, 0, 1798056159.5339801);
INSERT INTO public.primes VALUES (1, 2, 621, 1, 'prime', 'proth', '7', 'gmp', NULL, 0, 1798056159.5339856);
INSERT INTO public.primes VALUES (1, 2, 627, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056159.533995);
INSERT INTO public.primes VALUES (1, 2, 651, 0, 'prime', 'llr', '3', 'gmp', NULL, 0, 1798056159.5340016);
INSERT INTO public.primes VALUES (1, 2, 756, 0, 'prime', 'llr', '3', 'gmp', NULL, 0, 1798056159.5340087);
INSERT INTO public.primes VALUES (1, 2, 756, 1, 'prime', 'proth', '7', 'gmp', NULL, 0, 1798056159.534014);
INSERT INTO public.primes VALUES (1, 2, 777, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056159.5340233);
INSERT INTO public.primes VALUES (1, 2, 783, 0, 'prime', 'llr', '9', 'gmp', NULL, 0, 1798056159.5340476);
INSERT INTO public.primes VALUES (1, 2, 813, 0, 'prime', 'llr', '11', 'gmp', NULL, 0, 1798056159.5340545);
INSERT INTO public.primes VALUES (1, 2, 858, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056159.5340607);
INSERT INTO public.primes VALUES (1, 2, 858, 1, 'prime', 'proth', '5', 'gmp', NULL, 0, 1798056159.5340662);
INSERT INTO public.primes VALUES (1, 2, 882, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056159.534075);
INSERT INTO public.primes VALUES (1, 2, 882, 1, 'prime', 'proth', '7', 'gmp', NULL, 0, 1798056159.5340805);
INSERT INTO public.primes VALUES (1, 2, 888, 0, 'prime', 'llr', '9', 'gmp', NULL, 0, 1798056159.5340896);
INSERT INTO public.primes VALUES (1, 2, 972, 0, 'prime', 'llr', '11', 'gmp', NULL, 0, 1798056159.5340965);
INSERT INTO public.primes VALUES (1, 2, 972, 1, 'prime', 'proth', '11', 'gmp', NULL, 0, 1798056159.534102);
INSERT INTO public.primes VALUES (1, 1, 17, 0, 'prime', 'llr', '15', 'gmp', NULL, 1, 1798056159.5583456);
INSERT INTO public.primes VALUES (1, 1, 17, 1, 'prime', 'proth', '7', 'gmp', NULL, 1, 1798056159.5583606);
INSERT INTO public.primes VALUES (1, 1, 47, 0, 'prime', 'llr', '5', 'gmp', NULL, 1, 1798056159.5583773);
INSERT INTO public.primes VALUES (1, 1, 86, 0, 'prime', 'llr', '15', 'gmp', NULL, 1, 1798056159.5583851);
INSERT INTO public.primes VALUES (1, 1, 86, 1, 'prime', 'proth', '5', 'gmp', NULL, 1, 1798056159.558391);
INSERT INTO public.primes VALUES (1, 1, 107, 0, 'prime', 'llr', '27', 'gmp', NULL, 1, 1798056159.5584013);
INSERT INTO public.primes VALUES (1, 1, 128, 0, 'prime', 'llr', '3', 'gmp', NULL, 1, 1798056159.558409);
INSERT INTO public.primes VALUES (1, 1, 128, 1, 'prime', 'proth', '11', 'gmp', NULL, 1, 1798056159.5584147);
INSERT INTO public.primes VALUES (1, 1, 212, 0, 'prime', 'llr', '27', 'gmp', NULL, 1, 1798056159.5584245);
INSERT INTO public.primes VALUES (1, 1, 233, 0, 'prime', 'llr', '3', 'gmp', NULL, 1, 1798056159.5584326);
INSERT INTO public.primes VALUES (1, 1, 251, 0, 'prime', 'llr', '5', 'gmp', NULL, 1, 1798056159.5584395);
INSERT INTO public.primes VALUES (1, 1, 251, 1, 'prime', 'proth', '5', 'gmp', NULL, 1, 1798056159.5584447);
INSERT INTO public.primes VALUES (1, 1, 278, 0, 'prime', 'llr', '3', 'gmp', NULL, 1, 1798056159.5584545);
INSERT INTO public.primes VALUES (1, 1, 311, 0, 'prime', 'llr', '17', 'gmp', NULL, 1, 1798056159.5584612);
INSERT INTO public.primes VALUES (1, 1, 317, 0, 'prime', 'llr', '17', 'gmp', NULL, 1, 1798056159.558468);
INSERT INTO public.primes VALUES (1, 1, 332, 0, 'prime', 'llr', '9', 'gmp', NULL, 1, 1798056159.5584745);
INSERT INTO public.primes VALUES (1, 1, 332, 1, 'prime', 'proth', '7', 'gmp', NULL, 1, 1798056159.5584798);
INSERT INTO public.primes VALUES (1, 1, 338, 0, 'prime', 'llr', '3', 'gmp', NULL, 1, 1798056159.5584898);
INSERT INTO public.primes VALUES (1, 1, 338, 1, 'prime', 'proth', '11', 'gmp', NULL, 1, 1798056159.5584955);
INSERT INTO public.primes VALUES (1, 1, 341, 0, 'prime', 'llr', '5', 'gmp', NULL, 1, 1798056159.558505);
INSERT INTO public.primes VALUES (1, 1, 377, 0, 'prime', 'llr', '5', 'gmp', NULL, 1, 1798056159.5585241);
INSERT INTO public.primes VALUES (1, 1, 377, 1, 'prime', 'proth', '7', 'gmp', NULL, 1, 1798056159.5585299);
INSERT INTO public.primes VALUES (1, 1, 416, 0, 'prime', 'llr', '11', 'gmp', NULL, 1, 1798056159.558539);
INSERT INTO public.primes VALUES (1, 1, 437, 0, 'prime', 'llr', '15', 'gmp', NULL, 1, 1798056159.5585456);
INSERT INTO public.primes VALUES (1, 1, 443, 0, 'prime', 'llr', '3', 'gmp', NULL, 1, 1798056159.5585525);
INSERT INTO public.primes VALUES (2, 0, 0, 0, 'prime', 'miller-rabin', NULL, 'gmp', NULL, 1, 1798056159.775602);
INSERT INTO public.primes VALUES (2, 0, 1, 0, 'prime', 'miller-rabin', NULL, 'gmp', NULL, 1, 1798056159.7756183);
INSERT INTO public.primes VALUES (2, 0, 2, 0, 'prime', 'miller-rabin', NULL, 'gmp', NULL, 1, 1798056159.775626);
INSERT INTO public.primes VALUES (2, 0, 5, 0, 'prime', 'proth', '3', 'gmp', NULL, 1, 1798056159.775632);
INSERT INTO public.primes VALUES (2, 0, 8, 0, 'prime', 'proth', '5', 'gmp', NULL, 1, 1798056159.7756371);
INSERT INTO public.primes VALUES (2, 0, 10, 0, 'prime', 'proth', '5', 'gmp', NULL, 1, 1798056159.775643);
INSERT INTO public.primes VALUES (2, 0, 13, 0, 'prime', 'proth', '3', 'gmp', 5, 1, 1798056159.7756484);
INSERT INTO public.primes VALUES (2, 0, 14, 0, 'prime', 'proth', '7', 'gmp', NULL, 1, 1798056159.7756531);
INSERT INTO public.primes VALUES (2, 0, 22, 0, 'prime', 'proth', '11', 'gmp', NULL, 1, 1798056159.775658);
INSERT INTO public.primes VALUES (2, 0, 25, 0, 'prime', 'proth', '3', 'gmp', NULL, 1, 1798056159.7756634);
INSERT INTO public.primes VALUES (2, 0, 29, 0, 'prime', 'proth', '3', 'gmp', NULL, 1, 1798056159.7756684);
INSERT INTO public.primes VALUES (2, 0, 34, 0, 'prime', 'proth', '5', 'gmp', NULL, 1, 1798056159.7756734);
INSERT INTO public.primes VALUES (2, 0, 49, 0, 'prime', 'proth', '3', 'gmp', 23, 1, 1798056159.7756784);
INSERT INTO public.primes VALUES (2, 0, 58, 0, 'prime', 'proth', '5', 'gmp', NULL, 1, 1798056159.7756834);
INSERT INTO public.primes VALUES (2, 0, 70, 0, 'prime', 'proth', '11', 'gmp', NULL, 1, 1798056159.7756886);
INSERT INTO public.primes VALUES (2, 0, 77, 0, 'prime', 'proth', '3', 'gmp', 36, 1, 1798056159.7756941);
INSERT INTO public.primes VALUES (2, 0, 80, 0, 'prime', 'proth', '5', 'gmp', 38, 1, 1798056159.7756991);
INSERT INTO public.primes VALUES (2, 0, 109, 0, 'prime', 'proth', '3', 'gmp', NULL, 1, 1798056159.7757049);
INSERT INTO public.primes VALUES (2, 0, 130, 0, 'prime', 'proth', '5', 'gmp', NULL, 1, 1798056159.7757099);
INSERT INTO public.primes VALUES (2, 0, 149, 0, 'prime', 'proth', '3', 'gmp', 73, 1, 1798056159.7757158);
INSERT INTO public.primes VALUES (2, 0, 169, 0, 'prime', 'proth', '3', 'gmp', NULL, 1, 1798056159.7757359);
INSERT INTO public.primes VALUES (2, 0, 253, 0, 'prime', 'proth', '3', 'gmp', 125, 1, 1798056159.775741);
INSERT INTO public.primes VALUES (2, 0, 376, 0, 'prime', 'proth', '5', 'gmp', NULL, 1, 1798056159.775746);
INSERT INTO public.primes VALUES (2, 0, 400, 0, 'prime', 'proth', '5', 'gmp', NULL, 1, 1798056159.775751);
INSERT INTO public.primes VALUES (2, 0, 416, 0, 'prime', 'proth', '5', 'gmp', 207, 1, 1798056159.7757561);
INSERT INTO public.primes VALUES (3, 0, 539, 0, 'prime', 'morrison', '5', 'gmp', NULL, 1, 1798056160.022513);
INSERT INTO public.primes VALUES (3, 0, 974, 0, 'prime', 'morrison', '11', 'gmp', NULL, 1, 1798056160.022532);
INSERT INTO public.primes VALUES (3, 0, 2144, 0, 'prime', 'pocklington', '13', 'gmp', NULL, 1, 1798056160.0225425);
INSERT INTO public.primes VALUES (3, 0, 4037, 0, 'prime', 'pocklington', '7', 'gmp', NULL, 1, 1798056160.0225515);
INSERT INTO public.primes VALUES (3, 0, 5342, 0, 'prime', 'morrison', '9', 'gmp', NULL, 1, 1798056160.0225608);
INSERT INTO public.primes VALUES (3, 0, 6377, 0, 'prime', 'pocklington', '7', 'gmp', NULL, 1, 1798056160.0225694);
INSERT INTO public.primes VALUES (3, 0, 6662, 0, 'prime', 'pocklington', '7', 'gmp', NULL, 1, 1798056160.0225787);
INSERT INTO public.primes VALUES (3, 0, 6977, 0, 'prime', 'morrison', '5', 'gmp', NULL, 1, 1798056160.0225883);
INSERT INTO public.primes VALUES (3, 0, 7352, 0, 'prime', 'morrison', '17', 'gmp', NULL, 1, 1798056160.0225968);
INSERT INTO public.primes VALUES (3, 0, 7442, 0, 'prime', 'pocklington', '11', 'gmp', NULL, 1, 1798056160.0226057);
INSERT INTO public.primes VALUES (3, 0, 7442, 1, 'prime', 'pocklington', '5', 'gmp', NULL, 1, 1798056160.0226128);
INSERT INTO public.primes VALUES (3, 0, 8612, 0, 'prime', 'pocklington', '17', 'gmp', NULL, 1, 1798056160.0226214);
INSERT INTO public.primes VALUES (3, 0, 9059, 0, 'prime', 'morrison', '9', 'gmp', NULL, 1, 1798056160.0226293);
INSERT INTO public.primes VALUES (3, 0, 9947, 0, 'prime', 'morrison', '5', 'gmp', NULL, 1, 1798056160.0226374);
INSERT INTO public.primes VALUES (3, 0, 10607, 0, 'prime', 'pocklington', '13', 'gmp', NULL, 1, 1798056160.0226452);
INSERT INTO public.primes VALUES (3, 0, 10802, 0, 'prime', 'pocklington', '11', 'gmp', NULL, 1, 1798056160.0226529);
INSERT INTO public.primes VALUES (3, 0, 12059, 0, 'prime', 'pocklington', '7', 'gmp', NULL, 1, 1798056160.0226614);
INSERT INTO public.primes VALUES (3, 0, 14189, 0, 'prime', 'pocklington', '7', 'gmp', NULL, 1, 1798056160.022681);
INSERT INTO public.primes VALUES (4, 0, 17, 0, 'prime', 'llr', '3', 'gmp', NULL, 0, 1798056160.3251832);
INSERT INTO public.primes VALUES (4, 0, 16, 0, 'prime', 'llr', '4', 'gmp', NULL, 0, 1798056160.3268638);
INSERT INTO public.primes VALUES (4, 0, 34, 0, 'prime', 'llr', '4', 'gmp', NULL, 0, 1798056160.327819);
INSERT INTO public.primes VALUES (4, 0, 13, 0, 'prime', 'llr', '4', 'gmp', NULL, 1, 1798056160.3298845);
INSERT INTO public.primes VALUES (5, 0, 358, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056160.5148647);
INSERT INTO public.primes VALUES (5, 0, 358, 1, 'prime', 'llr', '3', 'gmp', NULL, 0, 1798056160.5148818);
INSERT INTO public.primes VALUES (5, 0, 397, 0, 'prime', 'llr', '5', 'gmp', NULL, 1, 1798056160.5186777);
INSERT INTO public.primes VALUES (5, 0, 43, 0, 'prime', 'llr', '5', 'gmp', NULL, 1, 1798056160.5215771);
INSERT INTO public.primes VALUES (5, 0, 1378, 0, 'prime', 'llr', '5', 'gmp', NULL, 0, 1798056160.5386138);
INSERT INTO public.primes VALUES (5, 0, 1429, 0, 'prime', 'llr', '3', 'gmp', NULL, 0, 1798056160.5420015);
INSERT INTO public.primes VALUES (5, 0, 1753, 0, 'prime', 'llr', '11', 'gmp', NULL, 0, 1798056160.547875);
INSERT INTO public.primes VALUES (5, 0, 3097, 0, 'prime', 'llr', '9', 'gmp', NULL, 1, 1798056160.5760384);
INSERT INTO public.primes VALUES (5, 0, 3292, 0, 'prime', 'llr', '15', 'gmp', NULL, 1, 1798056160.5812533);
INSERT INTO public.primes VALUES (5, 0, 3307, 0, 'prime', 'llr', '9', 'gmp', NULL, 1, 1798056160.5881069);
INSERT INTO public.primes VALUES (5, 0, 3907, 0, 'prime', 'llr', '5', 'gmp', NULL, 1, 1798056160.5940566);
INSERT INTO public.primes VALUES (5, 0, 4678, 0, 'prime', 'llr', '11', 'gmp', NULL, 1, 1798056160.6042027);
INSERT INTO public.primes VALUES (5, 0, 5059, 0, 'prime', 'llr', '3', 'gmp', NULL, 1, 1798056160.614961);
INSERT INTO public.primes VALUES (5, 0, 5059, 1, 'prime', 'llr', '3', 'gmp', NULL, 1, 1798056160.6149778);
INSERT INTO public.regions VALUES (9, 0, '15', '6', 14, 10, 1, NULL, '13', '13', '[]', 14, 6, 1, NULL, 0, 0, false);
INSERT INTO public.regions VALUES (1, 0, '1', '2', 50, 10, 1, NULL, '13', '13', '[]', 50, 7, 7, 4.945054945054946, 1.228478261391513, 1.7389792277919858, true);
INSERT INTO public.regions VALUES (1, 2, '1', '2', 500, 11, 2, NULL, '13', '13', '[]', 1000, 98, 98, 98.90109890109892, 14.012896951825752, 13.885223890709113, true);
INSERT INTO public.regions VALUES (1, 1, '101', '2', 450, 10, 1, NULL, '13', '13', '[]', 450, 45, 45, 44.50549450549451, 6.974721594573976, 7.052218501180352, true);
INSERT INTO public.regions VALUES (2, 0, '3', '2', 2, 1, 210, NULL, '1000', '1000', '[]', 420, 71, 71, 79.26603054651349, 27.289234175008676, 24.44345469385736, true);
INSERT INTO public.regions VALUES (3, 0, '18446744073709551617', '2', 15001, 5, 1, NULL, '1000', '1000', '[]', 15001, 51, 51, 45.53151421530916, 0.7508762073500227, 0.8410589288501029, true);
INSERT INTO public.regions VALUES (4, 0, '1', '1', 60, 20, 3, NULL, '1000', '1000', '[]', 180, 32, 7, 29.147494862463205, 20.42513474251265, 5.101191579827017, false);
INSERT INTO public.regions VALUES (5, 0, '1', '2', 50000, 200, 1, NULL, '1000', '1000', '[]', 50000, 853, 88, 865.6315428268761, 5.908969573282865, 0.6007051461534929, false);
INSERT INTO public.regions VALUES (6, 0, '1', '2', 20000, 150, 1, NULL, '30', '0', '[]', 8000, 538, 0, 125.52839117338571, 4.0955613076520425, 0, false);
INSERT INTO public.regions VALUES (7, 0, '1', '2', 20000, 150, 1, NULL, '30', '32', '[[34, 40]]', 20000, 1174, 0, 125.52839117338571, 4.0955613076520425, 0, false);
INSERT INTO public.regions VALUES (8, 0, '1159142985', '2', 1501, 2304, 1, NULL, '1000', '1000', '[]', 1501, 29, 0, 25.98625891566282, 0.0015142492602146407, 0, false);
INSERT INTO public.results VALUES (1, 0, 0, 4, '\x0378016367606060036266061e30c9c609a4062360644086401702b960001107324162b800333640a137c176c932ca32a683582e2e1d200a6ca62f832f831a88a5ab1b4ca12554d00e72140483495020516cea7d6c40031bd0c106b2b10100e4fd25ca');
INSERT INTO public.results VALUES (1, 2, 0, 10, '\x037801ed57cf4b5451143ee73de78d63e38c3339d6582aa564a469942d422cc84d9b81d918186d7411fd58b46a512edc9886ba4c097221b6c86a6199ab48878244c110dc45a225b83108068422133adfb9efcdd43f2031bc73e69d7bef77be73cee50cdcf76e0985c344e45008361427ac6c3384a36493ad0e01a3f284281112ec103820c665011638b6ac8421114273c0f63c518a2adba974a20e224cb0b09022aac50593852355642b8ea48a460d14b6c1c2fe1232da54ed601d72ccb6aa0591f4703b4a129f2f7e07fc0ef81df03bf09f7780c9537267b26140463ca7191556679ee1b1ff86dd792ea1c7465679b034aa032a790c5355ad815c5e8ef02f9aa3bbfb356c16f1aafc931b0e97423a11962230ae2860ca0915b096ccc5e5f76a7cea4610186e1a8df0129a51fd86eba5c4a811b0b9faa0eb4ad1c231766109fe265ffc0eec490752a9037c5bf4048e835fbbdcc72bbc52b7b8c8cff9f9b9b9b98989393d27529ce2b3a27c8db73219403330efdfcfcfa73a3b3f621e8b712ff74ef04fe6e6e60cd773fd05e60c3f167d55d5c40ff96169c59d04dfaeace4b52b3c2baad28bd0747a64842779727a7a79796969fcfaf593277f1febea02e15b2daf899e4a24b88ccb6a6ac61b809e9e84e58eb131db2e2ebe974c4a569e9fefe8e9f944cba26568de9b097a41e7e9fccbe161aaa5dac8c58bd96c8376758776e88328fda0d977ef00dd84e9efefecbcbfb17109f3be3e1aa2a112aa226a6f3f4c410a0e11cdd094e8d7ec131aa7f1d735dfefd2b3d6565abd6a9221ec8b3c8f06077777716179fbb6ad2d9db65b5a4647b7ce6432f0df0850b9e8e7a9295aa0858686d5cb409faec2527676767b7b73f3c1c0407737d1dadabaa262f24738de049645a222cc4165e06e645e251434c77d00782462594596857b1b9597534c542e52148b05b1b912dcf912a2fb653f21dcca44ac4080ec0041558ac586d069b9d58551d2b24a6c3b12893b070f8250544afb4403c92436505717a9007a542d1d89c7a57abcd1716cb9fdd5d737c1e78bdf01bf037e07f41357cf35ef0315237e3ac0a3331741c3bca9e0ee69a71c0f360cf385eb466b1452e9c4585d22b5c14c742e23700361925f61e6a67651770b2e056e5ffc0eec4507d60b4b8e1796341696dc2a2cf9033875d6cc');
INSERT INTO public.results VALUES (1, 1, 0, 10, '\x037801ed55bf4bc35010feaef96112630b85e28fad20e82082b8543a39b928fe011904c1492bd4a1ab43a138967671336ba183ff4337171194161114dc049d349be0dd7b89c6c1cd0c4abf23f7ee7ddfbd4b72495e72b05dccc006504201861a21a45086cf8c5d806d9434516232c9b2452e32613325de800fb700d7775d9efbe2841c63dc813fd501e2ab2536818c719c508affae6949add0e9895715e232a94a9c99542301cf2449a234beaa68297d026174baf2aa84ce5775b49c95373247ba0de3f8a70eecee3e11359bd4a77eafb7b3a31e7799cad3edb68493f5facdcddacbcb46edb6d3a16db62e750f0f450a43ba46a542e76c8e108ccbb7b759a2f2eb161dd0c12a2db0bd371d670e08430c31ac566b357521cf789edfdc94300a82c1e03108ae5626a208cb6cc7383e3d15299fc7dd5eab8507b6aa108c8bd1885fe1a3933334d05847c4569cd61290634b810cf5e73073cc9a44967acb2d589f1f0ef82f634d98263cb664a9679a93803765218fbc0987cdf35255c7e1bfee006f800c76f1c62da33e9241e65f393a2ff64a497661c9d1992a90354afad7edfbb59bbbcf1c8b99632973ec678e0f2859dce2');
INSERT INTO public.results VALUES (2, 0, 0, 4, '\x0378016360646466666266e4606661e5e76463636766631262661461e3656566e4666165014a70b33173b27070b132320119fc40316e76360e6676261e1e16264e164e265e66268651301a02648400230a6000f28086308221884606a83c880c5c358a31647398a903905d3d6cd8a8817a08c8f598b79871326330636e6725a38c4edbe68b1579f78ff24ed55acf38a1d55cd589bbca3c646150bc59feb9fd5bae8931aa5cf0672c617c8d1a1eb140ee5cae24866086af0c05ea310c8c5b1b4d0f5c5d921db1e0f8052706adfb0f9dbf71cbb09fdfbbf7d9dbf973fe2b9a2e6010e67cc310c8b00cd598fd40aebfc316060b864e86d493d20c97afaaf339f2b9166725cdb922c6f03d63d5d6e25b1bb70b452b9c17b83b39e1dd932606169d6f0cc20c01a8c6f400b98ecfaf321c6238c860a4eecfb0a9edb4aaeda1b6adc2a987ba1418faf5d8f6edb2d0eab67fa794b9e5a35c9cb9591bc393ad731964193c518d610172df6c6761d8ce90c5e0f2c794a1af8c3953fa5cd0436b93d4db7f180284be7f3bace670c9c488a99dc34741d8d35591e184a102c342066d5463403c7dce04065d86e70cc7bf0b32f01e2faccc8f7bb2f278515fa328c397543bb6f3ec7d55f3ace2b6462ebcbddbf8e953867f33cf33543388611ac3c0e0010ce2d70c4f3219185e31fe397df307cfee95150ba7ad64b870729bb79791eab19781db3fdb7115b617ad4a62b07edfcf10c1a08acd1890d82d06fd85f319ce37a76daf29caed7aee20e052cff0f0f886f65582063fed759aa72c923959f5f8fb6386836e1c0cc71966a3a61bb279b85c33a4c5ef5307685007e8500764530700008d9824b7');
INSERT INTO public.results VALUES (3, 0, 0, 4, '\x037801ed947b4ccd6118c73faf90383921cde53497d6a2cb292c8c2e3acc8c1cc51f4e27c55f15d96a91b290a1c2b42e2c2c695268242d92fe684828972e2793caa5c93d2cd7c4f0fb9d93bf6cfee9fc61e6fb7bdfeff33cbfe7799f77effbfc9edfe582b394a21f961cb480f7b10d7116aa2cea8e1f455fe25d853db399e98b1e94b1d602fb3c1636ae40154f15ceaaf76718ec52a547ab3c8b04210d21912ce8270b99a4298c8fec90cc7ec6388964a7ec160c30a946fb3ffdc53720175286894dd25470e995a448642ca55135ba7b57f40699d61a8d3fe5f8152d4b69fe9643facafa0e0b73403ed03f84b83bc24d5857b8160d15e9e3ba0e575bea4450cc54498f78210cc25b74e68b5742dcb35cb7545c2a1776ba40a1fa209e8827ade199227ff2d7ebe247a162d18e305a79973ba22b9504c780c67789a338b7df8ef6e109166888a4f22d0de0df94f498cf7afc0e7dc0504d1edbb545211cdf9a58c6a52de503bd15dcc7b2292b5785a642d1d639288a989a50ee6a37d952422511cb2800e78d6e07d0a6703a6a1527fca57f895d8ae70516beb48946a1bf12e7db4236f65661715388efdee9557a309ba4a8a35c4cb83a98107693ecc735880eaa3b43c631a6fb6fc1e721f59caa75df4779ede850e6ad8d6eaa68e41beaeea8d608ba3cc3b30d2d2ef80446b2de5edaff23d56c577203660f99b30b873052d7cee04b091ed83cd05931e9a1d283628d67b15f1e9dac09d63deb20f47b4b4efa89e184e58ec52960b117d3d8cb55377ec018fdcd5854b5846cfec4db8fe43357b3229ff1b7c739b27afe10f79ce77c45bdb2505187dad626dda9781929a28dd7cfad2790c61266cd27183604bb9f64682935f18e3ced41c9def38634b2baebbd892d32ecd9e6888e3739ae9a5bf4dc54bb8c3cd241454c061dfd473793840fedcd34425be6032ded4a526ed9a09ec8721ca6665752549e57c6e188cc6f7def3e29c33fd437f2511e990393cc01577320d21cf80939c451ae');
INSERT INTO public.results VALUES (4, 0, 0, 4, '\x037801e3656664e267e160201330323232303230002910608600ac6601a54318f9058072bf19ac85819418c306672005d28d5503541022895dc90308d080001d08c886000014c60e75');
INSERT INTO public.results VALUES (5, 0, 0, 4, '\x037801ed546b4c9357187e3e3a0ae5560af9a449475701a703be71b548c401e31aee550a132c201b9b5c0aa683c2a40191991af03ac1b005469880385104848d44539c689819a02c08999762cc002581320341dae9be1699bbfcd87e2c244b787ebce7cdfb3ce73ce7bc39795d40f26fbc0b369b8526661193dd24e3f3455ccac9861f49c20b7efe2785e032295216cf740aa19c284666a2845f748ac9e72af970e6b22c28ca066c68a8ccf04c3e03e443271619c9e031da8545a0fc984232a4046b58ebc0ffb60384fee6fa6048fef40c62b9f677e2a56a8578a9fbeb19bfd38684a0e34ae595cb7f6641ac0218ab8057ad59cbfea903c439f58884207c8b895c0f96a2d8eed42fa166c533b58eba982c629a0876bcb1409cacf9a055f9fc6cb8d68351bbf527aac5314fe931fb854712d13ffaf931d3b136e2321199201ef0550809b5a0277528a0df5b31376e4df40d2c4819df3ad19ff643914e012837e15abb942b9fdaef2e5e726b56496c0a8e620feab7d614e1b4cf64e7e9d2facae14795178c37bb891ab6f76a256687b838ff96da559a7f1e4ad44dba94707cd3d1916df72025dbfc0746ecae247c971fdf7f575248bfb2f409b309683c0a4959d8b9a17d5dbbd3ab4aa3e7cc789db3b882a2454a83b933d92e9ce0e4fc56a374914afe91b6d72ea864e2e98610a4b6758c3f78dd1c25584f789e21766aa1ee66e5d7485585b7420579280cd9b1fb082f9af6b0ce3a61035c12c2728c7adc1b7157dbfb5590b1f85edb442d7e44a247c73446b6c74459956bd70b337a72b93eeeaa5ad7713b5e78cc09e45835b55c2c236184ab365f2f3a3ef28249c2bcacbd2bc34810989e06b6ff0bb7ac8244daa3dde11d1320dd1da4b149ac26705be47098a46270fe1267001bd1f3acf735b067128a9f98332ef3a9b92aee607da651c33785510d11ad887c2365ef68b106f6509353ed0253295cef4d79cadd730f079ae12abc5f1cdfef23aca43dfc6ce5f3c096db70ae4b688db01490ca34e783ec41aec99bd80bd5aff116e84ed271888baaace1d6c0c3a91599caeac9d12bcc80c46a3c0e13ddb2f51a441c6abbf22c10731f61e3b6fe7e9f64b15a96be3c80877169e52a4bfd8cbac0bb9e0cc47f06b94020b174e9d375f52f3277fddce223c6db78cfbbc714ee19a165b23dd57162498eabfdf494e7fd30cd81e899439d080868aea6ff231cf0715569ce9d2da96896d52c25891d0b3242a5b6b0eee729aa9fab698fe0ef8d7702531ca4f53f3b5b69d427cf186bbcc9b9de78f3293ec56cf9c660ac135528281d79bb7b66dd31e14254293f556ca12127ad10f4be8cd4f5dcc1040655e90763f76d86bd43ca48729d6e431ac5afc2f16b43dbfa7624d1e37679ded23396063d7c0d89a16c200cb48131b0f49df44243f8c34aa72b3b97abcb32bd6e59aedfb7867fd381f155c0a65580eb2a207b15f01ba8a6f908');
INSERT INTO public.results VALUES (9, 0, 0, 2, '\x0378016360800046462803413dd1d0c90600051701a6');
INSERT INTO public.samples VALUES (1, 2, 1798056159.3250093, 0.005201664000196615, 0, 0, 0, 0);
INSERT INTO public.samples VALUES (1, 4, 1798056159.3617365, 0.04194200700021611, 1.7389792277919858, 7, 7, 3);
INSERT INTO public.samples VALUES (1, 7, 1798056159.4907758, 0.0442947480003113, 1.7389792277919858, 7, 7, 3);
INSERT INTO public.samples VALUES (1, 10, 1798056159.572973, 0.12651027300034912, 22.676421619681452, 150, 150, 25);
INSERT INTO public.samples VALUES (2, 2, 1798056159.7521968, 0.0020409169999311416, 0, 0, 0, 0);
INSERT INTO public.samples VALUES (2, 4, 1798056159.776611, 0.026467519999869182, 24.44345469385736, 71, 71, 25);
INSERT INTO public.samples VALUES (3, 2, 1798056159.9778936, 0.003945477999877767, 0, 0, 0, 0);
INSERT INTO public.samples VALUES (3, 4, 1798056160.024086, 0.050159495999878345, 0.8410589288501029, 51, 51, 0);
INSERT INTO public.samples VALUES (4, 2, 1798056160.3024023, 0.11201503200004481, 0, 0, 0, 0);
INSERT INTO public.samples VALUES (4, 4, 1798056160.330227, 0.13965934899988497, 5.101191579827017, 32, 7, 4);
INSERT INTO public.samples VALUES (5, 2, 1798056160.4820366, 0.002898695000112639, 0, 0, 0, 0);
INSERT INTO public.samples VALUES (5, 4, 1798056160.6155283, 0.1360710310000286, 0.6007051461534929, 853, 88, 2);
INSERT INTO public.samples VALUES (6, 2, 1798056160.849079, 0.007650876000070639, 0, 0, 0, 0);
INSERT INTO public.samples VALUES (6, 3, 1798056160.8623033, 0.020891975000040475, 0, 538, 0, 0);
INSERT INTO public.samples VALUES (7, 2, 1798056161.065794, 0.0039923059998727695, 0, 0, 0, 0);
INSERT INTO public.samples VALUES (7, 4, 1798056161.1315742, 0.06976932599991414, 0, 1174, 0, 0);
INSERT INTO public.samples VALUES (8, 2, 1798056161.3089478, 0.004341240000030666, 0, 0, 0, 0);
INSERT INTO public.samples VALUES (8, 4, 1798056161.4031668, 0.09827073099995687, 0, 29, 0, 0);
SELECT pg_catalog.setval('public.campaigns_id_seq', 9, true);
ALTER TABLE ONLY public.blocks
    ADD CONSTRAINT blocks_pkey PRIMARY KEY (campaign_id, region, start);
ALTER TABLE ONLY public.campaigns
    ADD CONSTRAINT campaigns_name_key UNIQUE (name);
ALTER TABLE ONLY public.campaigns
    ADD CONSTRAINT campaigns_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.checkpoints
    ADD CONSTRAINT checkpoints_pkey PRIMARY KEY (campaign_id, region, candidate, revision);
ALTER TABLE ONLY public.factors
    ADD CONSTRAINT factors_pkey PRIMARY KEY (campaign_id, region, revision, part);
ALTER TABLE ONLY public.finds
    ADD CONSTRAINT finds_pkey PRIMARY KEY (campaign_id, region, candidate);
ALTER TABLE ONLY public.large_factors
    ADD CONSTRAINT large_factors_pkey PRIMARY KEY (campaign_id, region, candidate);
ALTER TABLE ONLY public.nodes
    ADD CONSTRAINT nodes_pkey PRIMARY KEY (campaign_id, number);
ALTER TABLE ONLY public.primehunt_schema
    ADD CONSTRAINT primehunt_schema_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.primes
    ADD CONSTRAINT primes_pkey PRIMARY KEY (campaign_id, region, candidate, member);
ALTER TABLE ONLY public.regions
    ADD CONSTRAINT regions_pkey PRIMARY KEY (campaign_id, number);
ALTER TABLE ONLY public.results
    ADD CONSTRAINT results_pkey PRIMARY KEY (campaign_id, region, start, revision);
ALTER TABLE ONLY public.samples
    ADD CONSTRAINT samples_pkey PRIMARY KEY (campaign_id, revision);
ALTER TABLE ONLY public.set_aside
    ADD CONSTRAINT set_aside_pkey PRIMARY KEY (campaign_id, number);
ALTER TABLE ONLY public.blocks
    ADD CONSTRAINT blocks_campaign_id_fkey FOREIGN KEY (campaign_id) REFERENCES public.campaigns(id);
ALTER TABLE ONLY public.checkpoints
    ADD CONSTRAINT checkpoints_campaign_id_fkey FOREIGN KEY (campaign_id) REFERENCES public.campaigns(id);
ALTER TABLE ONLY public.factors
    ADD CONSTRAINT factors_campaign_id_fkey FOREIGN KEY (campaign_id) REFERENCES public.campaigns(id);
ALTER TABLE ONLY public.finds
    ADD CONSTRAINT finds_campaign_id_fkey FOREIGN KEY (campaign_id) REFERENCES public.campaigns(id);
ALTER TABLE ONLY public.large_factors
    ADD CONSTRAINT large_factors_campaign_id_fkey FOREIGN KEY (campaign_id) REFERENCES public.campaigns(id);
ALTER TABLE ONLY public.nodes
    ADD CONSTRAINT nodes_campaign_id_fkey FOREIGN KEY (campaign_id) REFERENCES public.campaigns(id);
ALTER TABLE ONLY public.primes
    ADD CONSTRAINT primes_campaign_id_fkey FOREIGN KEY (campaign_id) REFERENCES public.campaigns(id);
ALTER TABLE ONLY public.regions
    ADD CONSTRAINT regions_campaign_id_fkey FOREIGN KEY (campaign_id) REFERENCES public.campaigns(id);
ALTER TABLE ONLY public.results
    ADD CONSTRAINT results_campaign_id_fkey FOREIGN KEY (campaign_id) REFERENCES public.campaigns(id);
ALTER TABLE ONLY public.samples
    ADD CONSTRAINT samples_campaign_id_fkey FOREIGN KEY (campaign_id) REFERENCES public.campaigns(id);
ALTER TABLE ONLY public.set_aside
    ADD CONSTRAINT set_aside_campaign_id_fkey FOREIGN KEY (campaign_id) REFERENCES public.campaigns(id);
