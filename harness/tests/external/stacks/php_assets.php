<?php
// An asset register on PHP's SoapServer: SOAP 1.1, document/literal, with each request validated by libxml. It serves
// its WSDL at ?wsdl, and keeps its assets in php_assets.json in the current directory.
//
// usage: php -S 127.0.0.1:PORT php_assets.php
//
// These are not faults. The register trims all text, folds code to upper case, rounds price to 2 places, fills in
// STORES for an absent location, keeps serialNumber fixed on update, and counts each asset's lookups in timesRead. It
// searches by pages, oldest first, 5 to a page by default. It deletes softly: a retired asset is still read and listed,
// with the status RETIRED. It refuses any change to a retired asset, and blank text anywhere but in description.
//
// The environment variable FAULT plants one fault:
//   escaped    description is stored HTML-escaped, so it is read back escaped twice
//   base-type  a kind that is a Vehicle or a Computer is read back as a plain Kind
//   id-clock   assetId is made from the clock's seconds, so quick calls of addAsset share one, and the last is kept
//   neighbour  modifyAsset also overwrites the location of the asset that was added just before
//   undeleted  retireAsset says that it succeeded, and changes nothing
// With the first two, the reply to the write shows the field intact.
declare(strict_types=1);

const WSDL = __DIR__ . '/php_assets.wsdl';
const FIRST_ID = 1001;
define('FAULT', getenv('FAULT'));

// SoapServer picks a class by xsi:type as it reads, and an xsi:type by class as it writes.
class Kind extends stdClass {}
class Vehicle extends Kind {}
class Computer extends Kind {}

/** SoapServer validates next to nothing, so the request is held against the WSDL's schema first. */
function valid(DOMDocument $envelope): bool
{
    [$wsdl, $alone] = [new DOMDocument(), new DOMDocument()];
    $wsdl->load(WSDL);
    $schema = $wsdl->saveXML($wsdl->getElementsByTagName('schema')->item(0));
    // The canonical form carries the prefixes that the envelope declares, which an xsi:type may use.
    $call = (new DOMXPath($envelope))->query('/*/*[local-name() = "Body"]/*')->item(0)?->C14N();
    return $call && $alone->loadXML($call) && $alone->schemaValidateSource($schema);
}

/** Also makes each text one node: SoapServer crashes on a text that is partly CDATA. */
function trimmed(DOMDocument $envelope): DOMDocument
{
    foreach ((new DOMXPath($envelope))->query('//*[not(*)]') as $leaf) {
        $leaf->textContent = trim($leaf->textContent);
    }
    return $envelope;
}

/** The fields to keep of a request. */
function tidy(object $details): array
{
    return [
        'code' => strtoupper($details->code),
        'price' => number_format((float) $details->price, 2, '.', ''),
        'location' => $details->location ?? 'STORES',
        'kind' => ['type' => $details->kind::class] + (array) $details->kind,
    ] + (array) $details;
}

function shown(array $asset): array
{
    $kind = new $asset['kind']['type']();
    foreach (array_diff_key($asset['kind'], ['type' => null]) as $field => $value) {
        $kind->$field = $value;
    }
    return ['kind' => $kind] + $asset;
}

class Register
{
    private mixed $file;
    private array $assets;

    /** The file stays locked until the request ends. */
    public function __construct()
    {
        $this->file = fopen($_SERVER['DOCUMENT_ROOT'] . '/php_assets.json', 'c+');
        flock($this->file, LOCK_EX);
        $this->assets = json_decode(stream_get_contents($this->file) ?: '{}', true);
    }

    public function addAsset(object $request): array
    {
        $id = 'AST-' . (FAULT === 'id-clock' ? time() : FIRST_ID + count($this->assets));
        return $this->store(['assetId' => $id, 'status' => 'ACTIVE', 'timesRead' => 0] + tidy($request->asset));
    }

    public function lookupAsset(object $request): array
    {
        $id = $this->find($request)['assetId'];
        $this->assets[$id]['timesRead']++;
        $this->save();
        return ['asset' => shown($this->assets[$id])];
    }

    public function modifyAsset(object $request): array
    {
        $old = $this->find($request, toChange: true);
        $fixed = array_intersect_key($old, array_flip(['assetId', 'status', 'timesRead', 'serialNumber']));
        $asset = $fixed + tidy($request->asset);
        $ids = array_keys($this->assets);
        if (FAULT === 'neighbour' && $before = $ids[array_search($old['assetId'], $ids) - 1] ?? null) {
            $this->assets[$before]['location'] = $asset['location'];
        }
        return $this->store($asset);
    }

    public function retireAsset(object $request): array
    {
        $id = $this->find($request, toChange: true)['assetId'];
        if (FAULT !== 'undeleted') {
            $this->assets[$id]['status'] = 'RETIRED';
            $this->save();
        }
        return ['retired' => true];
    }

    public function searchAssets(object $request): array
    {
        $found = array_filter($this->assets, fn ($each) => $each['status'] === ($request->status ?? $each['status']));
        $size = $request->pageSize ?? 5;
        $page = array_slice(array_values($found), (($request->page ?? 1) - 1) * $size, $size);
        return ['asset' => array_map('shown', $page), 'total' => count($found)];
    }

    private function find(object $request, bool $toChange = false): array
    {
        $asset = $this->assets[$request->assetId] ?? throw new SoapFault('Client', 'There is no such asset');
        return $toChange && $asset['status'] === 'RETIRED' ? throw new SoapFault('Client', 'It is retired') : $asset;
    }

    private function store(array $asset): array
    {
        $kept = $asset;
        if (FAULT === 'escaped' && isset($kept['description'])) {
            $kept['description'] = htmlspecialchars($kept['description']);
        }
        if (FAULT === 'base-type') {
            $kept['kind'] = ['type' => 'Kind', 'maker' => $kept['kind']['maker']];
        }
        $this->assets[$asset['assetId']] = $kept;
        $this->save();
        return ['asset' => shown($asset)];
    }

    private function save(): void
    {
        ftruncate($this->file, 0);
        rewind($this->file);
        fwrite($this->file, json_encode($this->assets));
    }
}

ini_set('display_errors', '0');
libxml_use_internal_errors(true);
if ($_SERVER['REQUEST_METHOD'] === 'GET' && strtolower($_SERVER['QUERY_STRING'] ?? '') === 'wsdl') {
    header('Content-Type: text/xml; charset=utf-8');
    $location = "http://127.0.0.1:{$_SERVER['SERVER_PORT']}/";
    exit(str_replace('http://example.com/endpoint', $location, file_get_contents(WSDL)));
}
$classes = ['Kind' => Kind::class, 'Vehicle' => Vehicle::class, 'Computer' => Computer::class];
$server = new SoapServer(WSDL, ['cache_wsdl' => WSDL_CACHE_MEMORY, 'classmap' => $classes]);
$server->setClass(Register::class);
$request = new DOMDocument();
if ($request->loadXML(file_get_contents('php://input') ?: '<empty/>') && valid($request) && valid(trimmed($request))) {
    $server->handle($request->saveXML());
} else {
    $server->fault('Client', 'The request is not valid, or has a blank text');
}
