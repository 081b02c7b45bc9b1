<?php
// A shop on PHP's SoapServer: SOAP 1.1, rpc/encoded. SoapServer validates next to nothing, so the shop checks its
// own input. It serves its WSDL at ?wsdl, and keeps its orders in php_shop.jsonl in the current directory.
//
// usage: php -S 127.0.0.1:PORT php_shop.php
//
// The environment variable FAULT plants one fault, in placeOrder:
//   crash          an item with quantity 0 divides by zero
//   crash-pair     shipping EXPRESS with no address/phone is a TypeError
//   invalid-reply  shipping FREIGHT gives a status outside its enumeration
//   lapse          the maxLength of note is not enforced
// Or one in getOrder, which declares a fault:
//   crash-declared orderId 0 divides by zero
declare(strict_types=1);

const WSDL = __DIR__ . '/php_shop.wsdl';
const FIRST_ID = 1001;
const CENTS_PER_KILO = ['STANDARD' => 120, 'EXPRESS' => 340, 'FREIGHT' => 45];
define('FAULT', getenv('FAULT'));
define('ORDERS', $_SERVER['DOCUMENT_ROOT'] . '/php_shop.jsonl');

function check(bool $holds, string $field): void
{
    if (!$holds) {
        throw new SoapFault('Client', "$field is missing or not valid");
    }
}

function text(mixed $value, string $field, int $maxLength): string
{
    check(is_string($value) && preg_match_all('/./su', $value) <= $maxLength, $field);
    return $value;
}

function code(mixed $value, string $field, string $pattern): string
{
    check(is_string($value) && preg_match("/^(?:$pattern)$/D", $value) === 1, $field);
    return $value;
}

function number(mixed $value, string $field, int $min = -2147483648, int $max = 2147483647): int
{
    check(is_int($value) && $min <= $value && $value <= $max, $field);
    return $value;
}

function shipping(mixed $value): string
{
    return code($value, 'shipping', implode('|', array_keys(CENTS_PER_KILO)));
}

function address(mixed $value): array
{
    check(is_object($value), 'address');
    check(property_exists($value, 'region'), 'region');
    return [
        'name' => text($value->name ?? null, 'name', 40),
        'street' => text($value->street ?? null, 'street', 50),
        'city' => text($value->city ?? null, 'city', 30),
        'region' => isset($value->region) ? text($value->region, 'region', 20) : null,
        'country' => code($value->country ?? null, 'country', '[A-Z]{2}'),
    ] + (property_exists($value, 'phone') ? ['phone' => text($value->phone, 'phone', 16)] : []);
}

function item(mixed $value): array
{
    check(is_object($value), 'item');
    return [
        'sku' => code($value->sku ?? null, 'sku', '[A-Z]{3}-[0-9]{4}'),
        'quantity' => number($value->quantity ?? null, 'quantity', 0, 99),
        'unitCents' => number($value->unitCents ?? null, 'unitCents', 0, 1000000),
    ];
}

/** The stored orders, each a line of JSON. */
function orders(): array
{
    return is_file(ORDERS) ? file(ORDERS) : [];
}

class Shop
{
    public function placeOrder($address = null, $shipping = null, $items = null, $note = null): array
    {
        check(is_array($items), 'items');
        $order = [
            'orderId' => FIRST_ID + count(orders()),
            'status' => $items ? 'PLACED' : 'EMPTY',
            'address' => address($address),
            'shipping' => shipping($shipping),
            'items' => array_map('item', array_values($items)),
            'totalCents' => 0,
        ];
        // A part of an encoded message may be nil, and the shop can do without this one.
        text($note ?? '', 'note', FAULT === 'lapse' ? PHP_INT_MAX : 60);
        foreach ($order['items'] as $item) {
            $cents = $item['quantity'] * $item['unitCents'];
            if (FAULT === 'crash') {
                $order['averageCents'] = intdiv($cents, $item['quantity']);
            }
            $order['totalCents'] += $cents;
        }
        if (FAULT === 'crash-pair' && $shipping === 'EXPRESS') {
            $order['courierPhone'] = trim($address->phone ?? null);
        }
        if (FAULT === 'invalid-reply' && $shipping === 'FREIGHT') {
            $order['status'] = 'AWAITING_CARRIER';
        }
        file_put_contents(ORDERS, json_encode($order) . "\n", FILE_APPEND);
        return $order;
    }

    public function getOrder($orderId = null): array
    {
        if (FAULT === 'crash-declared') {
            intdiv(1, number($orderId, 'orderId'));
        }
        $line = orders()[number($orderId, 'orderId') - FIRST_ID]
            ?? throw new SoapFault('Client', 'There is no such order', null, ['orderId' => $orderId], 'OrderNotFound');
        return json_decode($line, true);
    }

    public function quoteShipping($shipping = null, $kilos = null, $insured = null): int
    {
        check(is_bool($insured), 'insured');
        return CENTS_PER_KILO[shipping($shipping)] * number($kilos, 'kilos', 1, 500) + ($insured ? 500 : 0);
    }
}

ini_set('display_errors', '0');
if ($_SERVER['REQUEST_METHOD'] === 'GET' && strtolower($_SERVER['QUERY_STRING'] ?? '') === 'wsdl') {
    header('Content-Type: text/xml; charset=utf-8');
    $location = "http://127.0.0.1:{$_SERVER['SERVER_PORT']}/";
    echo str_replace('http://example.com/endpoint', $location, file_get_contents(WSDL));
} else {
    $server = new SoapServer(WSDL, ['cache_wsdl' => WSDL_CACHE_MEMORY]);
    $server->setClass(Shop::class);
    $server->handle();
}
