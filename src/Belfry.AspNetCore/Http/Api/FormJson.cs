using System.Net;
using System.Text;
using System.Text.Unicode;

namespace Belfry.Api;

/// <summary>
/// A URL-encoded form as the JSON that Express would make of it: <c>a[b]=1</c> nests, and <c>a[]=1</c>, <c>a[0]=1</c> or a
/// repeated name makes an array. Values are strings.
/// </summary>
internal sealed class FormJson
{
    private readonly OrderedDictionary<string, FormJson> _children = [];
    private readonly List<byte[]> _values = [];

    public static byte[] Convert(byte[] form, LimitOptions limits)
    {
        var root = new FormJson();
        foreach (var range in form.AsSpan().Split((byte)'&'))
        {
            var pair = form[range];
            if (Array.IndexOf(pair, (byte)'=') is > 0 and var equals)
            {
                root.Add(Decode(pair[..equals]), Decode(pair[(equals + 1)..]), limits);
            }
        }

        var json = default(PooledBuffer);
        root.Write(ref json);
        return json.ToArrayAndRelease();
    }

    private static string Decode(byte[] escaped) => WebUtility.UrlDecodeToBytes(escaped, 0, escaped.Length) is var text && Utf8.IsValid(text)
        ? Encoding.UTF8.GetString(text)
        : throw new ApiException(400, "The form is not valid UTF-8");

    private void Add(string name, string value, LimitOptions limits)
    {
        var steps = name.Replace("]", "").Split('[');
        ApiException.ThrowIf(steps.Length > limits.MaxJsonDepth ? Refusal.TooDeep(limits) : null);
        var node = this;
        foreach (var step in steps)
        {
            var key = step.Length == 0 ? $"{node._children.Count}" : step;
            node = node._children.TryGetValue(key, out var child) ? child : node._children[key] = new FormJson();
        }

        // The fields that hold a structure may also be given whole, as JSON.
        var text = Encoding.UTF8.GetBytes(value);
        node._values.Add(name is "attributes" or "data" or "included" && JsonText.DepthOf(text) > 0 ? text : JsonText.Quote(value));
    }

    private void Write(ref PooledBuffer json)
    {
        if (_values.Count > 0 && _children.Count > 0)
        {
            throw new ApiException(400, "A field of the form has both a value and fields of its own");
        }

        if (_values is [var only])
        {
            json.Append(only);
            return;
        }

        var isArray = _values.Count > 0 || (_children.Count > 0 && _children.Keys.Index().All(key => key.Item == $"{key.Index}"));
        json.Append(isArray ? "["u8 : "{"u8);
        foreach (var value in _values)
        {
            json.AppendMember([], value);
        }

        foreach (var (key, child) in _children)
        {
            if (!isArray)
            {
                json.AppendString(key);
                json.Append(":"u8);
            }

            child.Write(ref json);
            json.Append(","u8);
        }

        json.CloseWith(isArray ? "]"u8 : "}"u8);
    }
}
